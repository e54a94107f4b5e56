#pragma once

#include <memory>

#include <simsurf/metamodels/emulator/emulator.hpp>

namespace simsurf::search {

/// Leaves values near its centre as they are, and takes the logarithm of their distance further out.
struct Warp {
  double operator()(double value) const;
  double slope(double value) const;
  double inverse(double warped) const;
  bool bends(double value) const { return scale < kInfinity && !(one_sided && value < centre); }

  double centre = 0, scale = kInfinity;
  bool one_sided = false;  // it leaves all that is below the centre
};

/// One quantity in some samples.
struct SampleMeans {
  void add(Point values, Index point, Index block);

  std::vector<double> means, scatters, counts;
  std::vector<Index> points, blocks;
};

struct Fitting {
  /// An objective matters where it is low, and anything else where it is near zero.
  bool is_objective = false;
  bool exact = false;
  bool even_noise = false;
};

struct WarpedFit {
  /// Null if the means are all alike.
  std::unique_ptr<Emulator> emulator{};
  Warp warp{};
};

/// An emulator of the means on a scale on which an overloaded queue does not hide what matters. For exact
/// values, the likelihood chooses among some scales and kernels. `memory` starts the fit, and is replaced by
/// what should start the next.
WarpedFit fit_warped(const Matrix& features, const SampleMeans& data, const Fitting& fitting,
                     std::vector<double>& memory);

/// The value that this share of the others are below.
double lower_quantile(std::vector<double> values, double share);

}  // namespace simsurf::search

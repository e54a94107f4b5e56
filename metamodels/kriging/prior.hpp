#pragma once

#include <simsurf/core/archive.hpp>
#include <simsurf/metamodels/kriging/kernel.hpp>

namespace simsurf::kriging {

/// The Gaussian process before any data, on the unit cube and for a standardised response.
struct Prior {
  std::shared_ptr<const Kernel> kernel;
  Vector theta;
  /// For each input, the log of how much faster the surface varies at its lower bound than at its upper.
  Vector warp;
  double variance = 1;
  /// Estimated noise, as a multiple of Training::noise_shape.
  double nugget = 0;
  /// Where the levels of each category lie: the unit inputs are multiplied by it. Empty if there are none.
  Matrix mixing{};

  /// The kernel's coordinates of points in the unit cube.
  Matrix coordinates(const Matrix& unit) const;
  /// Their derivatives in each input's warp.
  Matrix warp_slopes(const Matrix& unit) const;

  /// Between rows of coordinates. With `gradients`, a's values are followed by its derivatives in each unit
  /// input.
  Matrix covariance(const Matrix& a, const Matrix& b, bool gradients = false) const;
  /// The lower triangle of a's own covariance, derivatives included likewise.
  Matrix lower_covariance(const Matrix& a, bool gradients) const;
  Vector variances(const Matrix& a) const;
  /// Added to each variance, as a share of it, so that smooth kernels factorise at close points.
  double jitter() const { return kernel->is_smooth() ? 1e-10 : 1e-14; }

  Archive archive() const;
  static Prior from_archive(const Archive& archive, std::shared_ptr<const Kernel> kernel);
};

/// The data as the process sees it.
struct Training {
  Matrix unit;
  /// The values, then any derivatives, input by input. The rest have a row for each of these.
  Vector y;
  Vector noise;
  Vector noise_shape;
  Matrix trend;
  /// Between the values' noise, under common random numbers; otherwise empty.
  Matrix correlation;

  Index points() const { return unit.rows(); }
  bool has_gradients() const { return y.size() > points(); }
  Vector total_noise(const Prior& prior) const { return noise + prior.nugget * noise_shape; }
  Training select(const std::vector<Index>& chosen) const;

  Archive archive() const;
  static Training from_archive(const Archive& archive);
};

}  // namespace simsurf::kriging

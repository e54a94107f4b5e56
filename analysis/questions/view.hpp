#pragma once

#include <simsurf/analysis/questions/optimum.hpp>
#include <simsurf/analysis/report/sheet.hpp>

namespace simsurf {

/// The numbers behind the figures of one fit, small enough to store.
struct View {
  /// The surface along one input, with the others at the centre.
  struct Slice {
    std::string input;
    std::vector<double> x, truth, mean, sd;
    std::vector<Prediction::Column> regimes;
  };

  std::string response;
  Table agreement;  // columns: true (or observed), predicted
  std::vector<Slice> slices;
  Table projection;  // some design points: the sliced inputs, then the sample mean
  /// A row for each point and regime: the inputs, regime, mean, variance, share, replications, true_mean,
  /// true_share.
  Sheet regimes;
  /// The surface over the first two sliced inputs, a row for each value of the second. Any may be empty.
  Domain mapped{};
  Table fitted_map{}, true_map{};

  Archive archive() const;
  static View from_archive(const Archive& archive);
};

/// What is known in closed form. Either may be unset.
struct KnownTruth {
  BatchFunction mean{};
  std::function<std::vector<RegimeOutcome>(Point)> regimes{};
};

View make_view(const Surface& surface, const Observations& data, Point actual, Point predicted,
               const KnownTruth& truth = {});

}  // namespace simsurf

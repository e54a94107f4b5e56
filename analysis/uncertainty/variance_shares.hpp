#pragma once

#include <optional>

#include <simsurf/analysis/inference/estimate.hpp>
#include <simsurf/core/domain.hpp>

namespace simsurf {

/// Where the differences between the runs at one point come from, as shares of their variance.
struct VarianceShares {
  /// Each input's effect by itself. Inputs that move together divide what they have in common.
  std::vector<Estimate> inputs;
  /// What the inputs do together, beyond the sum of their effects.
  Estimate together;
  /// What no smooth function of the inputs explains.
  Estimate rest;
};

/// By least squares on a broken line in each input, with intervals from the jackknife. `draws` has a row for
/// each value. Nothing if the runs are too few, or all alike.
std::optional<VarianceShares> variance_shares(const Domain& drawn, const Table& draws, Point values,
                                              double confidence);

/// The fewest runs for which there are shares.
Index runs_for_shares(const Domain& drawn);

}  // namespace simsurf

#pragma once

#include <simsurf/analysis/questions/sensitivity.hpp>
#include <simsurf/metamodels/fitted_model.hpp>

namespace simsurf {

/// How far one index may be from its estimate, because the fit is not the truth.
struct IndexError {
  double sd = 0;     // the root mean square of the difference
  double above = 0;  // its 97.5% quantile, where that is known
};

struct IndexErrors {
  std::vector<IndexError> first, total;
};

/// From the indices of surfaces that are drawn about the fit, with its posterior covariance, and as far from
/// it as its own intervals say. `held_out_error` is the fit's at points that it had not seen, or 0. Nothing
/// for a model without a covariance.
std::optional<IndexErrors> drawn_index_errors(const FittedModel& model, double held_out_error,
                                              const PointSource& source, std::uint64_t seed);

}  // namespace simsurf

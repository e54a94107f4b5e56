#pragma once

#include <simsurf/analysis/report/sheet.hpp>
#include <simsurf/metamodels/fitted_model.hpp>

namespace simsurf {

/// For a factorial design or the like: the main effects, and the two-input interactions that it can separate,
/// each as the change from low to high, with its aliases and a 95% interval. Nothing for other data.
std::optional<Sheet> factorial_effects(const Observations& data);

/// For a fit with few parameters to replicated data: a warning if it misses the means by more than their
/// noise allows.
std::optional<std::string> lack_of_fit(const FittedModel& model);

}  // namespace simsurf

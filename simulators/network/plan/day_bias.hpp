#pragma once

#include <simsurf/simulators/network/plan/bias.hpp>

namespace simsurf::network {

/// A day with many customers has longer waits, yet counts no more than another in the mean of the days.
struct DayBias : Bias {
  double in_deviations;  // of one day's value
};
/// Those that pilot runs of a model with a horizon show clearly.
std::vector<DayBias> day_biases(Model model);

/// How many days to pool, for the measures that are over all customers.
Index days_to_pool(const Model& model);

}  // namespace simsurf::network

#pragma once

#include <simsurf/simulators/simulator.hpp>

namespace simsurf {

/// Stands in for a simulator that has a closed form: each replication is truth * (1 + relative_sd * normal).
std::shared_ptr<const Simulator> with_gaussian_noise(std::shared_ptr<const Simulator> exact,
                                                     double relative_sd);

}  // namespace simsurf

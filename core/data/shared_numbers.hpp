#pragma once

#include <simsurf/core/observations.hpp>

namespace simsurf {

/// Whether runs with the same entry in PointDetail::streams are high or low together, far beyond chance, as
/// they are under common random numbers.
bool replications_move_together(const Responses& responses);

}  // namespace simsurf

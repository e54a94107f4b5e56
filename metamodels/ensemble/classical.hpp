#pragma once

#include <simsurf/metamodels/metamodel.hpp>

namespace simsurf::ensemble {

/// Whether the design is small, with at most three levels of each input, and suits least squares.
bool is_classical(const Observations& data);

/// Least squares with t intervals. Null unless the data is classical.
SurfacePtr classical_fit(const Observations& data);

/// Null if the state is another surface's.
SurfacePtr restore_classical(const Observations& data, const Archive& state);

}  // namespace simsurf::ensemble

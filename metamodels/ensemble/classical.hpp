#pragma once

#include <simsurf/metamodels/metamodel.hpp>

namespace simsurf::ensemble {

/// Least squares with t intervals, for a small design with at most three levels of each input. Null for other
/// data.
SurfacePtr classical_fit(const Observations& data);

/// Null if the state is another surface's.
SurfacePtr restore_classical(const Observations& data, const Archive& state);

}  // namespace simsurf::ensemble

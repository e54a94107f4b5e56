#include <simsurf/metamodels/ensemble/classical.hpp>

namespace simsurf::ensemble {

SurfacePtr classical_fit(const Observations& /*data*/) { return nullptr; }

SurfacePtr restore_classical(const Observations& /*data*/, const Archive& /*state*/) { return nullptr; }

}  // namespace simsurf::ensemble

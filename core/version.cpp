#include <simsurf/core/version.hpp>

namespace simsurf {

std::string_view version() { return SIMSURF_VERSION; }

}  // namespace simsurf

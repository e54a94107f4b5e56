#pragma once

#include <string>

namespace simsurf {

/// A JSON Schema (draft 7) for specs, from the declared options of everything that is registered.
std::string spec_schema();

}  // namespace simsurf

#pragma once

#include <simsurf/simulators/simulator.hpp>

namespace simsurf {

/// Leaves `program` out of the watch if it is a language's interpreter and lies outside the model's folder.
/// Like an installed library it is no part of the model, and an update of it must not set runs aside.
void ignore_interpreter(const Path& program, ModelFiles& files);

}  // namespace simsurf

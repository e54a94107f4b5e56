#pragma once

#include <simsurf/core/text.hpp>

namespace simsurf::lp {

/// Refuses whatever in an MPS file Clp's reader would drop or cannot bear, and applies OBJNAME. Long names
/// are replaced by short ones. `name` is the file's, for messages.
void prepare_mps(Strings& lines, const std::string& name);

}  // namespace simsurf::lp

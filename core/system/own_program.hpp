#pragma once

#include <simsurf/core/system/files.hpp>

namespace simsurf {

/// The file that this process runs, by its full path.
Path own_program();

}  // namespace simsurf

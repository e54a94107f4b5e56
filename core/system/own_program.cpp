#include <simsurf/core/system/own_program.hpp>

namespace simsurf {

Path own_program() { return std::filesystem::read_symlink("/proc/self/exe"); }

}  // namespace simsurf

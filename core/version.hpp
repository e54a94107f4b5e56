#pragma once

#include <string_view>

namespace simsurf {

std::string_view version();

}  // namespace simsurf

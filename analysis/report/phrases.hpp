#pragma once

#include <simsurf/core/text.hpp>

namespace simsurf {

/// "a, b and c". Past `most`, the rest are only counted.
std::string listed(Strings parts, std::size_t most = 40);

/// "31%" for 0.31.
std::string percent_text(double share);

}  // namespace simsurf

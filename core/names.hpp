#pragma once

#include <simsurf/core/text.hpp>

namespace simsurf {

/// The place of `name`, or -1. Case and spaces count only where they tell two names apart, as with s and S:
/// two of `names`, or two of those that are `sought` together.
Index find_name(const Strings& names, std::string_view name, const Strings& sought = {});

}  // namespace simsurf

#pragma once

#include <simsurf/core/settings/options.hpp>

namespace simsurf {

/// For an option added after a release: a default would change the keys under which results are stored.
inline Option without_default(Option option) {
  option.fallback.clear();
  return option;
}

}  // namespace simsurf

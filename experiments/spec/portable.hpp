#pragma once

#include <simsurf/core/system/files.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {

// A resolved spec names its own folder as `base`. What is written for others must not show where a user's
// files lie, and must work after a project has moved.

/// The resolved spec for a file in `folder`: its base is relative to that.
std::string spec_as_kept_in(const std::string& resolved, const Path& folder);

/// For reading only. The base is left out, paths within it are relative, and the home folder is ~.
std::string spec_without_paths(const std::string& resolved);
/// The same for other texts about that spec, such as tracebacks.
Strings without_paths(Strings texts, const std::string& resolved);

}  // namespace simsurf

#pragma once

#include <simsurf/core/system/files.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {

/// A digest of the files that decide what a command computes: the program if it is named by a path, arguments
/// that are files, the scripts beside those that they mention, and `depends` (files or folders).
/// It misses much, and only names a model's first version in a store; the watch on its files does the rest.
std::string script_digest(const Strings& command, const Strings& depends, const Path& folder);

}  // namespace simsurf

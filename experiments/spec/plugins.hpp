#pragma once

#include <simsurf/core/settings/registry.hpp>

namespace simsurf {

/// Loads a shared library, whose components register themselves. It stays loaded.
void load_plugin(const Path& path, const Location& where = {});

/// The digests of the plug-ins whose components these settings name, at any depth.
std::string plugin_digests(const Value& settings);
/// The same plug-ins: each file's name, and its digest when it was loaded.
std::map<std::string, std::string> plugins_named(const Value& settings);

}  // namespace simsurf

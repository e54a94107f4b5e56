#pragma once

#include <simsurf/core/registry.hpp>

namespace simsurf {

/// The registries of simulators, designs and metamodels.
std::vector<const Catalogue*> catalogues();

/// Loads a shared library, whose components register themselves. It stays loaded.
void load_plugin(const Path& path, const Location& where = {});

/// The digest of the plug-in that provided a component; empty for a built-in one.
std::string plugin_digest(const Catalogue& catalogue, const std::string& name);

}  // namespace simsurf

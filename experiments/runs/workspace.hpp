#pragma once

#include <simsurf/experiments/runs/store.hpp>

namespace simsurf {

/// Where a program's runs have their folders, in an output folder.
Path workspace_in(const Path& out);
/// Removes the folders of runs that a kill cut short, and the workspace itself if nothing is left.
void clear_workspace(const Path& out);

/// Copies in the work of another output folder, which is only read. Throws InputError if the two have
/// different models under one name.
void absorb_folder(Store& store, const Path& folder);

}  // namespace simsurf

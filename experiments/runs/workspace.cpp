#include <simsurf/experiments/runs/versions.hpp>
#include <simsurf/experiments/runs/workspace.hpp>

namespace simsurf {

Path workspace_in(const Path& out) { return std::filesystem::absolute(out / "work").lexically_normal(); }

void clear_workspace(const Path& out) {
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(workspace_in(out), ignored))
    if (entry.path().filename().string().starts_with("simsurf-running-"))
      std::filesystem::remove_all(entry.path(), ignored);
  if (std::filesystem::is_directory(workspace_in(out), ignored))
    std::filesystem::remove(workspace_in(out), ignored);
}

void absorb_folder(Store& store, const Path& folder) {
  Store other(folder, Store::Mode::read_only);
  ModelHistory history = ModelHistory::load(store);
  if (const Strings differing = history.absorb(ModelHistory::load(other)); !differing.empty())
    throw InputError(
        "{} was run with another version of the model ({} differs); run it again, or leave it out",
        folder.string(), excerpt(join(differing), 300));
  history.save(store);
  store.absorb(other);
}

}  // namespace simsurf

#include <dlfcn.h>

#include <simsurf/experiments/spec/plugins.hpp>

namespace simsurf {
namespace {

std::map<std::string, std::string>& origins() {
  static std::map<std::string, std::string> digests;
  return digests;
}

/// Credits `digest` with every component not yet accounted for.
void credit(const std::string& digest) {
  for (const Catalogue* catalogue : Catalogue::all())
    for (const auto& entry : catalogue->descriptions())
      origins().emplace(catalogue->kind() + " " + entry.first, digest);
}

Strings clashes() {
  Strings names;
  for (const Catalogue* catalogue : Catalogue::all())
    names.insert(names.end(), catalogue->clashes().begin(), catalogue->clashes().end());
  return names;
}

}  // namespace

void load_plugin(const Path& path, const Location& where) {
  const Path file = std::filesystem::absolute(path);
  if (::dlopen(file.c_str(), RTLD_NOW | RTLD_NOLOAD) != nullptr) return;
  credit("");
  const std::size_t known = origins().size(), clashing = clashes().size();
  if (::dlopen(file.c_str(), RTLD_NOW) == nullptr)
    where.fail("cannot load the plug-in: {}; build it against this simsurf, and check the path", ::dlerror());
  if (clashes().size() > clashing)
    where.fail("the plug-in {} uses a name that is taken ({}); rename it", path.string(), join(clashes()));
  credit(file_digest(file));
  if (origins().size() == known)
    where.fail("the plug-in {} registers nothing; give it a simsurf::Registration", path.string());
}

std::string plugin_digests(const Value& settings) {
  std::string digests;
  for (const Catalogue* catalogue : Catalogue::all())
    if (const auto found = origins().find(catalogue->kind() + " " + settings.text); found != origins().end())
      digests += found->second;
  for (const Value& item : settings.items) digests += plugin_digests(item);
  return digests;
}

}  // namespace simsurf

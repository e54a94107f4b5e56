#include <dlfcn.h>

#include <simsurf/experiments/spec/plugins.hpp>

namespace simsurf {
namespace {

struct Origin {
  std::string file, digest;  // both empty for what is built in
};

std::map<std::string, Origin>& origins() {
  static std::map<std::string, Origin> all;
  return all;
}

void for_each_origin(const Value& settings, const std::function<void(const Origin&)>& visit) {
  for (const Catalogue* catalogue : Catalogue::all())
    if (const auto found = origins().find(catalogue->kind() + " " + settings.text);
        found != origins().end() && !found->second.file.empty())
      visit(found->second);
  for (const Value& item : settings.items) for_each_origin(item, visit);
}

/// Credits `origin` with every component not yet accounted for.
void credit(const Origin& origin) {
  for (const Catalogue* catalogue : Catalogue::all())
    for (const auto& entry : catalogue->descriptions())
      origins().emplace(catalogue->kind() + " " + entry.first, origin);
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
  credit({});
  const std::size_t known = origins().size(), clashing = clashes().size();
  if (::dlopen(file.c_str(), RTLD_NOW) == nullptr)
    where.fail("cannot load the plug-in: {}; build it against this simsurf, and check the path", ::dlerror());
  if (clashes().size() > clashing)
    where.fail("the plug-in {} uses a name that is taken ({}); rename it", path.string(), join(clashes()));
  credit({file.filename(), file_digest(file)});
  if (origins().size() == known)
    where.fail("the plug-in {} registers nothing; give it a simsurf::Registration", path.string());
}

std::string plugin_digests(const Value& settings) {
  std::string digests;
  for_each_origin(settings, [&](const Origin& origin) { digests += origin.digest; });
  return digests;
}

std::map<std::string, std::string> plugins_named(const Value& settings) {
  std::map<std::string, std::string> files;
  for_each_origin(settings, [&](const Origin& origin) { files[origin.file] = origin.digest; });
  return files;
}

}  // namespace simsurf

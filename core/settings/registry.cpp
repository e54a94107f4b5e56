#include <algorithm>

#include <simsurf/core/settings/registry.hpp>

namespace simsurf {
namespace {

std::vector<const Catalogue*>& instances() {
  static std::vector<const Catalogue*> list;
  return list;
}

}  // namespace

Catalogue::Catalogue(std::string kind) : kind_(std::move(kind)) { instances().push_back(this); }

std::vector<const Catalogue*> Catalogue::all() {
  std::vector<const Catalogue*> list = instances();
  const auto place = [](const Catalogue* catalogue) {
    return std::string_view("simulator design metamodel").find(catalogue->kind());
  };
  std::stable_sort(list.begin(), list.end(),
                   [&](const Catalogue* a, const Catalogue* b) { return place(a) < place(b); });
  return list;
}

bool Catalogue::add(Description description) {
  const std::string name = description.name;
  const bool added = descriptions_.emplace(name, std::move(description)).second;
  if (!added) clashes_.push_back(name);
  return added;
}

std::pair<std::string, Options> Catalogue::resolve(const Value& given) const {
  Strings names;
  for (const auto& entry : descriptions_) names.push_back(entry.first);
  const Value* type = given.is_scalar() ? &given : given.find("type");
  if (type == nullptr || !type->is_scalar())
    given.where.fail("a {} is a name or {{type: NAME, ...}}, with one of: {}", kind_, join(names));
  auto found = descriptions_.find(type->text);
  if (found == descriptions_.end()) found = descriptions_.find(fold_name(type->text));
  if (found == descriptions_.end())
    type->where.fail("unknown {} '{}'; {} (see `simsurf list`)", kind_, excerpt(type->text),
                     suggestion(type->text, names));
  Value rest = given;
  rest.kind = Value::Kind::map;
  rest.erase("type");
  return {found->first, Options(found->second.options, rest, fmt::format("{} {}", kind_, found->first))};
}

}  // namespace simsurf

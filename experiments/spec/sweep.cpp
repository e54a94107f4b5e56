#include <algorithm>
#include <cmath>

#include <simsurf/experiments/spec/sweep.hpp>

namespace simsurf {
namespace {

/// "1e5" and "100000" are one value.
std::string value_text(const Value& value) {
  if (!value.is_scalar()) return value.yaml();
  const std::optional<double> number = parse_number(value.text);
  return number && std::isfinite(*number) ? exact_text(*number) : value.text;
}

void check_entry(const Value& entry) {
  if (!entry.is_map() || entry.items.empty())
    entry.where.fail("a sweep entry maps keys to lists, as in {{design.points: [100, 500]}}");
  for (const Value& list : entry.items) {
    if (!list.is_list() || list.items.empty())
      list.where.fail("the swept key '{}' needs a list of values, as in [1, 2]", list.key);
    if (list.items.size() != entry.items[0].items.size())
      list.where.fail(
          "'{}' has {} values and '{}' has {}; keys of one entry move together, so match them or use two "
          "entries",
          list.key, list.items.size(), entry.items[0].key, entry.items[0].items.size());
  }
}

void narrow(Value& entry, const Value& assignment) {
  const std::vector<Value> values = entry.find(assignment.key)->items;
  std::vector<Index> kept = indices(std::ssize(values));
  std::erase_if(kept, [&](Index k) { return value_text(values[k]) != value_text(assignment); });
  if (kept.empty()) kept = indices(entry.items.size() == 1 ? 1 : std::ssize(values));
  for (Value& list : entry.items)
    list.items = list.key == assignment.key ? std::vector(kept.size(), assignment) : select(list.items, kept);
}

}  // namespace

void assign(Value& root, const std::string& path, const Value& value) {
  Value* node = &root;
  for (const std::string& part : split(path, '.')) {
    if (part.empty()) value.where.fail("'{}' is not a key; write one such as design.points", path);
    if (node->is_list()) {
      const double place = parse_number(part).value_or(-1);
      if (place != std::floor(place) || place < 0 || place >= double(node->items.size()))
        value.where.fail("'{}' in '{}' must be a position in the list, from 0 to {}", part, path,
                         std::ssize(node->items) - 1);
      node = &node->items[Index(place)];
      continue;
    }
    // A bare name is short for {type: name}.
    if (node->is_scalar()) node->set("type", Value::scalar(node->text, node->where));
    if (node->find(part) == nullptr) node->set(part, {Value::Kind::empty, "", {}, "", value.where});
    node = &node->items[node->find(part) - node->items.data()];
  }
  const std::string key = node->key;
  *node = value;
  node->key = key;
}

void override_key(Value& root, const Value& assignment) {
  for (Value& sweep : root.items)
    if (sweep.key == "sweep" && sweep.is_list())
      for (Value& entry : sweep.items) {
        check_entry(entry);
        if (entry.find(assignment.key) != nullptr) return narrow(entry, assignment);
        for (const Value& list : entry.items)
          if (assignment.key.starts_with(list.key + "."))
            assignment.where.fail(
                "the sweep replaces all of '{}', so this would have no effect; set '{}' whole", list.key,
                list.key);
      }
  assign(root, assignment.key, assignment);
}

Sweep::Sweep(const Value& root) : settings{{root, {}}} {
  const Value* sweep = root.find("sweep");
  if (sweep == nullptr) return;
  if (!sweep->is_list()) sweep->where.fail("'sweep' must be a list of entries; start each with a dash");
  settings[0].spec.erase("sweep");
  double cells = 1;
  for (const Value& entry : sweep->items) {
    check_entry(entry);
    if ((cells *= double(entry.items[0].items.size())) > kMostCells)
      entry.where.fail("the sweep has over {} cells; split it into several specs", kMostCells);
  }
  for (const Value& entry : sweep->items) {
    for (const Value& list : entry.items) {
      for (const std::string& earlier : keys)
        if (earlier == list.key || earlier.starts_with(list.key + "."))
          list.where.fail("sweeping '{}' would undo the earlier '{}'; keep one, or put the wider key first",
                          list.key, earlier);
      keys.push_back(list.key);
      entries.push_back(&entry - sweep->items.data());
    }
    std::vector<Setting> crossed;
    for (const Setting& setting : settings)
      for (std::size_t k = 0; k < entry.items[0].items.size(); ++k) {
        Setting& next = crossed.emplace_back(setting);
        for (const Value& list : entry.items) {
          // A null leaves the key as it is, for cells that have no use for it.
          const Value& value = list.items[k];
          if (!value.is_empty()) assign(next.spec, list.key, value);
          next.values.push_back(value.is_empty() ? "" : value_text(value));
        }
      }
    settings = std::move(crossed);
  }
}

}  // namespace simsurf

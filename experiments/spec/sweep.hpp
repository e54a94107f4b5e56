#pragma once

#include <simsurf/core/settings/value.hpp>

namespace simsurf {

inline constexpr Index kMostCells = 10'000;

/// Sets a dotted key such as "design.points" or "metamodels.0.degree", making maps on the way.
void assign(Value& root, const std::string& path, const Value& value);

/// Applies `--set`. A swept key is narrowed to that value, and keeps the keys that move with it.
void override_key(Value& root, const Value& assignment);

/// A spec's sweep, spelt out.
struct Sweep {
  struct Setting {
    Value spec;      // with the swept values in place
    Strings values;  // of each swept key, as text
  };

  explicit Sweep(const Value& root);

  Strings keys;
  std::vector<Index> entries;  // for each key, its entry of the sweep
  std::vector<Setting> settings;
};

}  // namespace simsurf

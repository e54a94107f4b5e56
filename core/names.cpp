#include <algorithm>

#include <simsurf/core/names.hpp>

namespace simsurf {

Index find_name(const Strings& names, std::string_view name, const Strings& sought) {
  if (const auto exact = std::find(names.begin(), names.end(), trim(name)); exact != names.end())
    return exact - names.begin();
  const std::string folded = fold_name(name);
  const auto is_alike = [&](const std::string& other) { return fold_name(other) == folded; };
  const auto found = std::find_if(names.begin(), names.end(), is_alike);
  const bool is_clear = found != names.end() && std::none_of(found + 1, names.end(), is_alike) &&
                        std::count_if(sought.begin(), sought.end(), is_alike) <= 1;
  return is_clear ? found - names.begin() : -1;
}

}  // namespace simsurf

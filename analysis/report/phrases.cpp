#include <cmath>

#include <fmt/format.h>

#include <simsurf/analysis/report/phrases.hpp>

namespace simsurf {

std::string listed(Strings parts, std::size_t most) {
  if (parts.size() > most + 1) {
    parts[most] = fmt::format("{} more", parts.size() - most);
    parts.resize(most + 1);
  }
  if (parts.size() < 2) return join(parts);
  return join({parts.begin(), parts.end() - 1}) + " and " + parts.back();
}

std::string percent_text(double share) {
  const double percent = 100 * share;
  return (std::abs(percent) >= 10 ? fmt::format("{:.0f}", percent) : rounded_text(percent, 2)) + "%";
}

}  // namespace simsurf

#include <cmath>

#include <simsurf/analysis/scenarios/precision.hpp>

namespace simsurf::scenarios {

Precision::Progress Precision::progress(const Results& results, Index baseline) const {
  Progress found;
  for (Index s = 0; s < std::ssize(results); ++s) {
    const Index owner = on_differences ? baseline : s;
    // No number of runs helps a scenario that never gives a value.
    if ((on_differences && s == baseline) || results[s].runs == 0 || results[owner].runs == 0) continue;
    const Estimate& level = results[owner].mean;
    const double reached = scenarios::half_width(on_differences ? results[s].difference : results[s].mean);
    if (reached == 0) continue;
    const double largest = std::max(std::abs(level.lower), std::abs(level.upper));
    if (is_relative && holds_zero(level) &&
        (level.mean == 0 ||
         double(results[s].runs) * square(reached / (half_width * largest)) > double(most))) {
      found.near_zero = owner;
      continue;
    }
    const double excess =
        std::fmin(reached / (half_width * (is_relative ? std::abs(level.mean) : 1)), kInfinity);
    if (excess <= found.excess) continue;
    found.excess = excess;
    found.scenario = s;
  }
  return found;
}

std::string Precision::text() const {
  return is_relative ? fmt::format("±{:g}%", 100 * half_width) : fmt::format("±{:g}", half_width);
}

}  // namespace simsurf::scenarios

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include <simsurf/analysis/inference/intervals.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {

Estimate Estimate::of(Point values, double confidence) { return mean_interval(values, confidence); }

std::string spoken(const Estimate& estimate) {
  if (std::isfinite(estimate.lower) != std::isfinite(estimate.upper))
    return std::isfinite(estimate.lower)
               ? fmt::format("{} (at least {})", rounded_text(estimate.mean), rounded_text(estimate.lower))
               : fmt::format("{} (at most {})", rounded_text(estimate.mean), rounded_text(estimate.upper));
  if (!(estimate.upper > estimate.lower) || !std::isfinite(estimate.lower))
    return rounded_text(estimate.mean, 6);
  // Enough digits for two of the interval's width, and no exponent for ordinary sizes.
  const double size = std::log10(std::max(std::abs(estimate.lower), std::abs(estimate.upper)));
  const int digits =
      std::clamp(int(std::floor(size) - std::floor(std::log10(estimate.upper - estimate.lower))) + 2,
                 std::clamp(int(size) + 1, 2, 7), 8);
  return fmt::format("{} ({} to {})", rounded_text(estimate.mean, digits),
                     rounded_text(estimate.lower, digits), rounded_text(estimate.upper, digits));
}

}  // namespace simsurf

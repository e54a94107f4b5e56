#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include <simsurf/analysis/inference/digits.hpp>
#include <simsurf/analysis/inference/intervals.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {

Estimate Estimate::of(Point values, double confidence) { return mean_interval(values, confidence); }

std::string justified_text(double value, const Estimate& interval) {
  // Past these, a number is easier to read with an exponent.
  constexpr int kMostDecimals = 7, kMostWholeDigits = 9;
  constexpr int kMostDigits = 8, kDigitsIfExact = 6;
  const double width = interval.upper - interval.lower;
  if (!(width > 0) || !std::isfinite(width + value)) return rounded_text(value, kDigitsIfExact);
  const int first = int(std::floor(std::log10(std::max(std::abs(value), width)))),
            last = std::max(int(std::floor(std::log10(width))) - 1, first + 1 - kMostDigits);
  const double unit = std::pow(10.0, last), rounded = std::round(value / unit) * unit + 0.0;
  // A value whose interval lies to one side of zero must not be shown as zero.
  if (rounded == 0 && value != 0 && (interval.lower >= 0 || interval.upper <= 0))
    return rounded_text(value, 2);
  if (-last > kMostDecimals || first >= kMostWholeDigits)
    return fmt::format("{:.{}g}", rounded, first - last + 1);
  return fmt::format("{:.{}f}", rounded, std::max(-last, 0));
}

std::string spoken(const Estimate& estimate) {
  if (std::isfinite(estimate.lower) != std::isfinite(estimate.upper))
    return std::isfinite(estimate.lower)
               ? fmt::format("{} (at least {})", rounded_text(estimate.mean), rounded_text(estimate.lower))
               : fmt::format("{} (at most {})", rounded_text(estimate.mean), rounded_text(estimate.upper));
  std::string mean = justified_text(estimate.mean, estimate);
  if (!(estimate.upper > estimate.lower) || !std::isfinite(estimate.lower)) return mean;
  const std::string lower = justified_text(estimate.lower, estimate),
                    upper = justified_text(estimate.upper, estimate);
  return lower == upper ? mean : fmt::format("{} ({} to {})", mean, lower, upper);
}

}  // namespace simsurf

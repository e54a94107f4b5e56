#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include <simsurf/analysis/report/axes.hpp>

namespace simsurf {
namespace {

constexpr double kMostTicks = 7.6;

/// The leading digits of the ticks in each decade. A narrow range holds few powers of ten.
std::vector<double> leading_digits(double ratio) {
  if (ratio < 10) return {1, 2, 3, 5};
  if (ratio < 100) return {1, 2, 5};
  return ratio < 1000 ? std::vector<double>{1, 3} : std::vector<double>{1};
}

}  // namespace

double round_step(double width, double parts) {
  const double rough = width / parts, unit = std::pow(10, std::floor(std::log10(rough)));
  if (rough > 5 * unit) return 10 * unit;
  return rough > 2 * unit ? 5 * unit : 2 * unit;
}

Ticks ticks_of(const Input& input) {
  Ticks ticks;
  const auto add = [&](double value) {
    if (value >= input.lower - 1e-9 * input.width() && value <= input.upper + 1e-9 * input.width())
      ticks.emplace_back(input.to_unit(value),
                         input.is_discrete()
                             ? input.text(value)
                             : rounded_text(std::abs(value) < 1e-9 * input.width() ? 0 : value, 7));
  };
  if (input.is_categorical() || input.count() <= 9 || input.width() == 0) {
    for (Index k = 0; k <= Index(std::round(input.width() / input.step)); ++k)
      add(input.round(input.lower + input.step * double(k)));
  } else if (input.log_scale && input.upper > 12 * input.lower) {
    const int first = int(std::floor(std::log10(input.lower))),
              decades = int(std::log10(input.upper / input.lower));
    for (int power = first; power <= first + decades + 2; power += decades / 6 + 1)
      for (const double step : decades < 3 ? std::vector<double>{1, 2, 5} : std::vector<double>{1})
        add(input.round(step * std::pow(10, power)));
  } else {
    const double step = round_step(input.width(), kMostTicks);
    for (Index k = 0; k <= 8; ++k)
      add(input.round((std::ceil(input.lower / step - 1e-9) + double(k)) * step));
  }
  return ticks;
}

Axis Axis::labelled(const Ticks& ticks) {
  constexpr std::size_t kMostLabels = 20, kLongestLabel = 13;
  constexpr double kPad = 0.015;
  Axis axis{-kPad, 1 + kPad};
  for (std::size_t k = 0; k < ticks.size(); k += (ticks.size() - 1) / kMostLabels + 1)
    axis.ticks.emplace_back(ticks[k].first, excerpt(ticks[k].second, kLongestLabel));
  return axis;
}

Axis Axis::of_categories(const Strings& names) {
  constexpr std::size_t kLongestName = 26;
  constexpr double kPad = 0.6;
  Axis axis{double(names.size()) - 1 + kPad, -kPad};
  for (const std::string& name : names)
    axis.ticks.emplace_back(double(axis.ticks.size()), excerpt(name, kLongestName));
  return axis;
}

double Axis::share(double value) const {
  if (!logarithmic) return (value - start) / (end - start);
  return value > 0 ? (std::log(value) - std::log(start)) / (std::log(end) - std::log(start)) : 0;
}

double Axis::label_width() const {
  std::size_t longest = 0;
  for (const auto& tick : ticks) longest = std::max(longest, text_width(tick.second));
  return double(longest);
}

bool Extent::can_show(double value) const {
  // Beyond this the axis's own width would overflow.
  constexpr double kLargest = 1e290;
  return std::abs(value) < kLargest && (!logarithmic_ || value > 1 / kLargest);
}

void Extent::add(double value) {
  if (!can_show(value)) return;
  low_ = std::min(low_, value);
  high_ = std::max(high_, value);
}

Axis Extent::logarithmic_axis() const {
  constexpr double kPadShare = 0.06, kLeastPad = 1.15, kMostPad = 1e10;
  const double decades = std::log10(high_) - std::log10(low_);
  const double pad = std::clamp(std::pow(10, kPadShare * decades), kLeastPad, kMostPad);
  Axis axis{low_ / pad, high_ * pad, true};
  const int stride = int(decades / kMostTicks) + 1;
  for (int power = int(std::floor(std::log10(axis.start))); power <= std::log10(axis.end); power += stride)
    for (const double digit : leading_digits(high_ / low_))
      if (const double value = digit * std::pow(10, power); value >= axis.start && value <= axis.end)
        axis.ticks.emplace_back(value, fmt::format("{:g}", value));
  return axis;
}

Axis Extent::axis() const {
  constexpr double kLeastLogarithmicRatio = 4, kPadShare = 0.05;
  // With this much, six digits tell the ticks apart.
  constexpr double kLeastRelativePad = 1e-4;
  if (low_ > high_) return {};
  if (logarithmic_ && high_ > kLeastLogarithmicRatio * low_) return logarithmic_axis();
  const double pad = std::max({kPadShare * (high_ - low_), kLeastRelativePad * std::abs(high_),
                               high_ == 0 && low_ == 0 ? 1 : 1e-200});
  Axis axis{low_ - pad, high_ + pad};
  const double step = round_step(axis.end - axis.start, kMostTicks);
  for (auto k = Index(std::ceil(axis.start / step)); double(k) * step <= axis.end; ++k)
    axis.ticks.emplace_back(double(k) * step, fmt::format("{:g}", double(k) * step));
  return axis;
}

}  // namespace simsurf

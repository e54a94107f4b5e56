#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include <simsurf/core/domain.hpp>

namespace simsurf {
namespace {

/// The ends of an input's scale. Half a step beyond the bounds gives them as much room as the other values.
std::pair<double, double> scale_ends(const Input& input) {
  const double margin = input.is_discrete() ? input.step / 2 : 0,
               low = input.log_scale ? std::max(input.lower - margin, input.lower / 2) : input.lower - margin,
               high = input.upper + margin;
  return input.log_scale ? std::pair(std::log(low), std::log(high)) : std::pair(low, high);
}

}  // namespace

Input Input::integer(std::string name, double lower, double upper) {
  return {std::move(name), lower, upper, Kind::integer};
}

Input Input::categorical(std::string name, Strings levels) {
  const double last = double(levels.size()) - 1;
  return {std::move(name), 0, last, Kind::categorical, false, std::move(levels)};
}

Input Input::logarithmic(std::string name, double lower, double upper) {
  return {std::move(name), lower, upper, Kind::continuous, true};
}

double Input::scaled_to_unit(double x) const {
  const auto [low, high] = scale_ends(*this);
  return high > low ? ((log_scale ? std::log(x) : x) - low) / (high - low) : 0.5;
}

double Input::scaled_from_unit(double u) const {
  if (u <= 0 || u >= 1) return u <= 0 ? lower : upper;
  const auto [low, high] = scale_ends(*this);
  const double along = low + u * (high - low);
  return std::clamp(round(log_scale ? std::exp(along) : along), lower, upper);
}

double Input::round(double x) const {
  if (!is_discrete()) return x;
  if (step == 1 && is_whole()) return std::floor(x + 0.5);
  const double value = lower + step * std::floor((x - lower) / step + 0.5);
  // Three steps of 0.1 are 0.3, and not 0.30000000000000004.
  constexpr double kDecimals = 1e9, kLargestExact = 1e6;
  const bool is_decimal = step >= 1 / kLargestExact && std::abs(value) < kLargestExact;
  return is_decimal ? std::round(value * kDecimals) / kDecimals : value;
}

bool Input::contains(double x) const {
  const double slack = 1e-9 * (log_scale ? std::abs(x) : width());
  return x >= lower - slack && x <= upper + slack;
}

std::string Input::text(double x) const {
  if (is_categorical() && x >= 0 && x < double(levels.size())) return levels[Index(x)];
  return is_whole() && x == std::floor(x) ? fmt::format("{:.0f}", x + 0.0) : exact_text(x);
}

std::optional<double> Input::parse(std::string_view written) const {
  const std::optional<double> number = parse_number(trim(written));
  if (!is_categorical()) {
    const bool valid =
        number && std::isfinite(*number) && round(*number) == *number && (!log_scale || *number > 0);
    return valid ? number : std::nullopt;
  }
  auto found = std::find(levels.begin(), levels.end(), written);
  // Spreadsheets write TRUE for true, and 1.0 for 1.
  if (found == levels.end())
    found = std::find_if(levels.begin(), levels.end(), [&](const std::string& level) {
      return fold_name(level) == fold_name(written) || (number && parse_number(level) == number);
    });
  return found == levels.end() ? std::nullopt : std::optional(double(found - levels.begin()));
}

std::string Input::rule() const {
  if (is_categorical()) return "one of " + excerpt(join(levels), 300);
  if (is_discrete() && (step != 1 || !is_whole()))
    return fmt::format("one of {}, {}, ... {}", text(lower), text(round(lower + step)), text(upper));
  return fmt::format("a {}{}number", log_scale ? "positive " : "", is_discrete() ? "whole " : "");
}

}  // namespace simsurf

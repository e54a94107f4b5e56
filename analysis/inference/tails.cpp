#include <algorithm>

#include <simsurf/analysis/inference/tails.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {
namespace {

/// Levels count as alike within this many standard deviations, or this share of the departure.
constexpr double kAlikeSds = 2, kAlikeShare = 1.0 / 8;
/// From this many runs, the median deviation of a point is steady enough to compare with another's.
constexpr Index kRunsToShowScale = 8;
/// A normal value is this many median deviations out once in 200,000 runs.
constexpr double kJumpDeviations = 7;

double median_deviation(Point values, double centre) {
  std::vector<double> deviations;
  deviations.reserve(values.size());
  for (const double value : values) deviations.push_back(std::abs(value - centre));
  return median(std::move(deviations));
}

/// Rare events can be most of a few runs. If those fall in two clusters, the one nearer `centre` is usual.
double usual_value(Point values, double centre) {
  const double middle = median({values.begin(), values.end()}),
               nearest = std::ranges::min(values, {}, [&](double value) { return std::abs(value - centre); });
  const bool is_split = std::ssize(values) < kRunsToShowScale &&
                        std::abs(nearest - middle) > kJumpDeviations * median_deviation(values, middle) &&
                        std::abs(nearest - centre) < kAlikeShare * std::abs(nearest - middle);
  return is_split ? nearest : middle;
}

/// Whether a point's runs are all far larger, and all far further apart, as where noise grows with the level.
/// Their departures then say nothing of a point with this centre and scale.
bool is_another_order(std::vector<double> values, double centre, double scale) {
  constexpr double kOrder = 10;
  std::ranges::sort(values);
  const auto are_close = [&](double a, double b) { return b - a <= kOrder * scale; };
  return centre > 0 && scale > 0 && values[0] > kOrder * centre &&
         std::ranges::adjacent_find(values, are_close) == values.end();
}

/// `side` is 1 for the upper tail and -1 for the lower.
Tail tail_shown(Point own, std::span<const std::vector<double>> others, double side, Index& runs) {
  const double centre = median({own.begin(), own.end()}), sd = std::sqrt(std::fmax(Tally(own).variance(), 0)),
               scale = median_deviation(own, centre);
  std::vector<double> departures;
  for (const std::vector<double>& values : others) {
    if (std::ssize(values) < kRunsToShowTail) continue;
    const double usual = usual_value(values, centre);
    const auto [lowest, highest] = std::ranges::minmax(values);
    if (!is_comparable(usual - centre, (side > 0 ? highest : lowest) - usual, sd)) continue;
    if (is_another_order(values, centre, scale)) continue;
    // A point that is noisier throughout has the same shape at a larger scale.
    const double there = std::ssize(values) >= kRunsToShowScale ? median_deviation(values, usual) : 0;
    const double shrink = scale > 0 && there > scale ? scale / there : 1;
    for (const double value : values) departures.push_back(side * (value - usual) * shrink);
  }
  runs = std::max(runs, std::ssize(departures));
  if (departures.empty()) return {};
  const double reach = std::ranges::max(departures);
  const auto far = std::ranges::count_if(departures, [&](double one) { return one >= reach / 2; });
  return {reach, double(far) / double(departures.size())};
}

}  // namespace

bool is_comparable(double offset, double departure, double sd) {
  return std::abs(offset) <= std::max(kAlikeSds * sd, kAlikeShare * std::abs(departure));
}

Tails Tails::shown(Point own, std::span<const std::vector<double>> others) {
  Tails tails;
  if (own.empty()) return tails;
  tails.below = tail_shown(own, others, -1, tails.runs);
  tails.above = tail_shown(own, others, 1, tails.runs);
  return tails;
}

double largest_jump(Point values) {
  if (values.empty()) return 0;
  const double centre = median({values.begin(), values.end()});
  const auto [lowest, highest] = std::ranges::minmax(values);
  const double farthest = std::max(highest - centre, centre - lowest);
  return farthest > kJumpDeviations * median_deviation(values, centre) ? farthest : 0;
}

}  // namespace simsurf

// Shares, and quantiles, whose intervals come from the same binomial law.
#include <algorithm>

#include <simsurf/analysis/inference/intervals.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {
namespace {

constexpr Index kMostRunsAdvised = 10'000'000;

/// Of the chance behind so many events, which need not be a whole number.
double upper_bound_of_share(double events, double runs, double confidence) {
  return events >= runs ? 1 : beta_quantile((1 + confidence) / 2, events + 1, runs - events);
}

/// The least whole number in [low, high) at which `holds`, which must then hold for all larger; or `high`.
template <class Test>
Index first_that(Index low, Index high, const Test& holds) {
  while (low < high) {
    const Index middle = low + (high - low) / 2;
    if (holds(middle))
      high = middle;
    else
      low = middle + 1;
  }
  return low;
}

/// The most values that may be cut from the top, so that the largest left still bounds the quantile; or -1.
Index spare_values(Index runs, double level, double confidence) {
  return first_that(0, runs,
                    [&](Index above) {
                      return upper_bound_of_share(double(above), double(runs), confidence) > 1 - level;
                    }) -
         1;
}

}  // namespace

Estimate share_interval(Index events, Index runs, double confidence) {
  if (runs == 0) return {};
  const auto n = double(runs), k = double(events);
  return {k / n, 1 - upper_bound_of_share(n - k, n, confidence), upper_bound_of_share(k, n, confidence)};
}

bool is_share(Point values) {
  return !values.empty() &&
         std::ranges::all_of(values, [](double value) { return value == 0 || value == 1; });
}

std::optional<Index> runs_to_show_share(double expected, double limit, double confidence) {
  const Index runs = first_that(1, kMostRunsAdvised, [&](Index n) {
    return upper_bound_of_share(expected * double(n), double(n), confidence) <= limit;
  });
  return runs < kMostRunsAdvised ? std::optional(runs) : std::nullopt;
}

Linearised linearised_quantile(Point values, double level) {
  const Index n = std::ssize(values);
  if (n == 0) return {};
  std::vector<Index> order = indices(n);
  std::ranges::stable_sort(order, {}, [&](Index r) { return values[r]; });
  const double a = level * double(n + 1), b = (1 - level) * double(n + 1);
  Linearised result{values[order[0]], std::vector(n, 0.0)};
  // The estimate adds a part of each gap between neighbours, and a run's influence grows over the same gaps.
  double before = 0, at = beta_cdf(1 / double(n), a, b), influence = 0;
  for (Index k = 1; k < n; ++k) {
    const double gap = values[order[k]] - values[order[k - 1]],
                 next = beta_cdf(double(k + 1) / double(n), a, b);
    result.value += (1 - at) * gap;
    result.influences[order[k]] = influence += gap * (next - before) * double(n) / 2;
    before = std::exchange(at, next);
  }
  const double mean = Tally(result.influences).mean();
  for (double& one : result.influences) one -= mean;
  return result;
}

Estimate quantile_interval(Point values, double level, double confidence) {
  const Index n = std::ssize(values);
  if (n == 0) return {};
  std::vector<double> sorted(values.begin(), values.end());
  std::ranges::sort(sorted);
  const Index below = spare_values(n, 1 - level, confidence), above = spare_values(n, level, confidence);
  // Between the two nearest values, as R and NumPy do by default.
  const double place = level * double(n - 1);
  const double estimate =
      std::lerp(sorted[Index(place)], sorted[Index(std::ceil(place))], place - std::floor(place));
  return {estimate, below < 0 ? -kInfinity : std::min(sorted[below], estimate),
          above < 0 ? kInfinity : std::max(sorted[n - 1 - above], estimate)};
}

Index runs_to_bound_quantile(double level, double confidence) {
  return runs_to_show_share(0, std::min(level, 1 - level), confidence).value_or(kMostRunsAdvised);
}

}  // namespace simsurf

#include <algorithm>

#include <simsurf/analysis/inference/intervals.hpp>
#include <simsurf/analysis/scenarios/curves.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf::scenarios {
namespace {

constexpr Index kBatch = 5, kPointsToBatch = 100, kFewestPoints = 10;
/// The last few points may agree by chance, so this share of the curve, and at least five, is always kept.
constexpr double kAlwaysKept = 0.25;
constexpr Index kFewestKept = 5;

Curve mean_curve(const std::vector<std::vector<double>>& lists, double every) {
  std::vector<std::vector<double>> at;
  bool is_count = true;
  for (const std::vector<double>& list : lists) {
    at.resize(std::max(at.size(), list.size()));
    for (std::size_t k = 0; k < list.size(); ++k) {
      if (!std::isfinite(list[k])) continue;
      at[k].push_back(list[k]);
      is_count = is_count && list[k] == std::floor(list[k]);
    }
  }
  Curve curve;
  std::vector<double> means;
  for (const std::vector<double>& values : at) {
    // A count can always be one more than it has been, but for the state that every run starts from.
    const bool may_step = is_count && !means.empty();
    curve.means.push_back(mean_interval(values, kConfidence, {{}, {may_step ? 1.0 : 0.0}}));
    curve.runs.push_back(std::ssize(values));
    means.push_back(curve.means.back().mean);
  }
  curve.warm_up = WarmUp::of(means, every);
  return curve;
}

}  // namespace

WarmUp WarmUp::of(Point curve, double every) {
  const Index batch = std::ssize(curve) >= kPointsToBatch ? kBatch : 1;
  std::vector<double> starts, means;
  for (Index first = 0; first + batch <= std::ssize(curve); first += batch) {
    Tally tally;
    for (const double value : curve.subspan(first, batch))
      if (!std::isnan(value)) tally.add(value);
    if (tally.count() == 0) continue;
    starts.push_back(double(first) * every);
    means.push_back(tally.mean());
  }
  const Index n = std::ssize(means);
  if (n < kFewestPoints) return {};
  const Index cuts = n - std::max(kFewestKept, Index(kAlwaysKept * double(n))) + 1;
  WarmUp found{{starts.begin(), starts.begin() + cuts}, std::vector<double>(cuts)};
  Tally rest;
  for (Index cut = n - 1; cut >= 0; --cut) {
    rest.add(means[cut]);
    if (cut < cuts) found.errors[cut] = rest.variance() * double(n - cut - 1) / square(double(n - cut));
  }
  const Index best = std::ranges::min_element(found.errors) - found.errors.begin();
  if (2 * best < n) found.suggested = starts[best];
  return found;
}

std::vector<Curve> curves_of(const Runs& runs, Index timeline) {
  std::vector<Curve> curves;
  curves.reserve(runs.samples.size());
  for (const Sample& sample : runs.samples)
    curves.push_back(mean_curve(sample.series[timeline], runs.timelines[timeline].every));
  return curves;
}

}  // namespace simsurf::scenarios

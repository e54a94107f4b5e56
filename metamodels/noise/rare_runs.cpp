#include <algorithm>
#include <optional>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/stream.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/local/point_index.hpp>
#include <simsurf/metamodels/noise/rare_runs.hpp>
#include <simsurf/metamodels/noise/variance_evidence.hpp>

namespace simsurf {
namespace {

/// A run is compared with about this many: its own point's, and then its neighbours'.
constexpr Index kRunsAround = 12;
/// It is rare if it departs by this many times the size that two thirds of them stay within, which for normal
/// runs is about their sd.
constexpr double kRareDeparture = 7;
/// A positive run must depart this far on a log scale too. Otherwise it is the ordinary tail of skewed noise.
constexpr double kRareLogDeparture = 4.5;
constexpr double kMostOfTheNoise = 0.75;
/// Normal theory begins to hold for a count of 10, and a fit must have that in each half of its domain to see
/// whether the rate differs between them.
constexpr Index kFewestForRate = 20;
constexpr Index kFewestForShape = 50;
/// Beyond this, a sample of the points stands for them all.
constexpr Index kMostSearched = 3000;

Point runs_at(const Observations& data, Index point) {
  return data.has_values() ? Point(data.details[point].values) : Point(&data.mean[point], 1);
}

/// Empty unless every run is positive.
std::optional<Observations> logarithms_of(Observations data) {
  for (Index i = 0; i < data.size(); ++i) {
    if (!(view(runs_at(data, i)).minCoeff() > 0)) return std::nullopt;
    data.mean[i] = std::log(data.mean[i]);
    if (data.has_values())
      for (double& value : data.details[i].values) value = std::log(value);
  }
  return data;
}

/// How far each of a point's runs lies from the median, and how far the runs around them usually do.
struct Departures {
  Array sizes;
  double usual = 0;
};

Departures departures_at(const Observations& data, Index point, const std::vector<Index>& nearest) {
  std::vector<double> around;
  std::vector<Index> used;
  for (std::size_t k = 0; k < nearest.size() && std::ssize(around) < kRunsAround; ++k) {
    const Point runs = runs_at(data, nearest[k]);
    around.insert(around.end(), runs.begin(), runs.end());
    used.push_back(nearest[k]);
  }
  // Three runs have a median that one rare run cannot move.
  const double middle = median(around);
  const auto centre = [&](Point runs) {
    return runs.size() >= 3 ? median({runs.begin(), runs.end()}) : middle;
  };
  std::vector<double> sizes;
  for (const Index other : used) {
    const Point runs = runs_at(data, other);
    const double own_centre = centre(runs);
    for (const double run : runs) sizes.push_back(std::abs(run - own_centre));
    // The middle run of an odd number is its own median, and says nothing of the scatter.
    if (runs.size() >= 3 && runs.size() % 2 == 1)
      sizes.erase(std::min_element(sizes.end() - std::ssize(runs), sizes.end()));
  }
  const auto usual = sizes.begin() + 2 * (std::ssize(sizes) - 1) / 3;
  std::nth_element(sizes.begin(), usual, sizes.end());
  return {(view(runs_at(data, point)).array() - centre(runs_at(data, point))).abs(), *usual};
}

}  // namespace

RareRuns RareRuns::of(const Observations& data) {
  const Vector counts = replication_counts(data);
  if (data.deterministic || counts.sum() < 2 * kRunsAround || (!data.has_values() && counts.maxCoeff() > 1))
    return {};
  const Observations some =
      data.select(sample(data.size(), kMostSearched, StreamAddress(0, Activity::fitting).stream()));
  const PointIndex index(some);
  const Table unit = some.unit_points();
  const std::optional<Observations> logs = logarithms_of(some);
  std::vector<Departures> plain(some.size()), logged(logs ? some.size() : 0);
  parallel_blocks(some.size(), PointIndex::kBatch, [&](Index begin, Index end) {
    const auto nearest = index.nearest(unit, begin, end, std::min(kRunsAround, some.size()));
    for (Index i = begin; i < end; ++i) {
      plain[i] = departures_at(some, i, nearest[i - begin]);
      if (logs) logged[i] = departures_at(*logs, i, nearest[i - begin]);
    }
  });
  // A dozen runs are often close together by chance, and skewed noise has much the same log sd everywhere.
  Tally usual_logs;
  for (const Departures& own : logged) usual_logs.add(own.usual);
  double rare = 0, rare_squares = 0, squares = 0;
  for (Index i = 0; i < some.size(); ++i) {
    Array is_rare = (plain[i].sizes > kRareDeparture * plain[i].usual).cast<double>();
    if (logs)
      is_rare *=
          (logged[i].sizes > kRareLogDeparture * std::max(logged[i].usual, usual_logs.mean())).cast<double>();
    rare += is_rare.sum();
    rare_squares += (is_rare * plain[i].sizes.square()).sum();
    squares += plain[i].sizes.square().sum();
  }
  if (!(rare_squares > kMostOfTheNoise * squares)) return {};
  return {Index(rare) * data.size() / some.size()};
}

bool RareRuns::are_too_few() const { return count > 0 && count < kFewestForRate; }

bool RareRuns::call_for_even_noise(const Observations& data) const {
  // Where the ordinary run gives zero, the rare ones are the whole mean, and their variance follows it.
  Index zeros = 0, runs = 0;
  for (Index i = 0; i < data.size() && count > 0; ++i) {
    zeros += std::ranges::count(runs_at(data, i), 0.0);
    runs += data.replications[i];
  }
  return count > 0 && count < kFewestForShape && 2 * zeros < runs;
}

}  // namespace simsurf

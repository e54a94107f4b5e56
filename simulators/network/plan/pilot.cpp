#include <algorithm>
#include <numeric>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/simulators/network/plan/pilot.hpp>

namespace simsurf::network {
namespace {

constexpr Index kPilots = 20, kCheckpoints = 200;

/// The integral of the autocorrelation, in steps, up to its first negative value. With a period of so many
/// steps, each is first taken as a difference from the mean at its phase.
double correlation_time(std::vector<double> levels, Index period) {
  const Index count = std::ssize(levels);
  std::vector<Tally> phases(period);
  for (Index k = 0; k < count; ++k) phases[k % period].add(levels[k]);
  for (Index k = 0; k < count; ++k) levels[k] -= phases[k % period].mean();
  const auto covariance = [&](Index lag) {
    return std::inner_product(levels.begin() + lag, levels.end(), levels.begin(), 0.0);
  };
  const double variance = covariance(0);
  double time = 0.5;
  for (Index lag = 1; lag < count / 2 && variance > 0; ++lag) {
    const double correlation = covariance(lag) / variance;
    if (correlation <= 0) break;
    time += correlation;
  }
  return time;
}

/// The cut that leaves the least squared standard error, if it is in the first half.
std::optional<Index> best_cut(const std::vector<double>& levels) {
  Tally rest;
  std::pair best(kInfinity, Index{0});
  for (Index k = std::ssize(levels) - 1; k >= 0; --k) {
    rest.add(levels[k]);
    if (rest.count() >= kCheckpoints / 5) best = std::min(best, {rest.variance() / double(rest.count()), k});
  }
  return 2 * best.second < kCheckpoints ? std::optional(best.second) : std::nullopt;
}

}  // namespace

std::optional<RunResult> try_pilot(Model model, Index index, Index length, Index checkpoints) {
  model.series.clear();
  try {
    return run_network(model, {StreamAddress(0, Activity::pilot), index, length}, {checkpoints});
  } catch (const WorkError&) {
    return std::nullopt;
  }
}

Index choose_warmup(Model model) {
  constexpr Index kLongest = 640'000;
  model.warmup = 0;
  for (Index length = 10'000; length <= kLongest; length *= 4) {
    std::vector<double> levels(kCheckpoints + 1);
    for (Index r = 0; r < kPilots; ++r) {
      const std::optional<RunResult> run = try_pilot(model, r, length, kCheckpoints);
      if (!run || run->drifts) return length;
      for (std::size_t k = 0; k < run->levels.size(); ++k) levels[k] += run->levels[k];
    }
    if (const std::optional<Index> cut = best_cut(levels)) return 2 * (*cut + 1) * length / kCheckpoints;
  }
  return kLongest;
}

std::optional<double> pilot_memory(Model model, const Relaxation& relaxation) {
  // A pilot of so many memories gives the memory to about a third.
  constexpr double kMemoriesSeen = 100, kFirstLength = 16'000, kMostPilotVisits = 4e6, kFewestPeriods = 8;
  constexpr Index kSteps = 2000, kDriftSteps = 16;
  const double cycle = relaxation.arrivals_in_period(), most = kMostPilotVisits / relaxation.visits;
  if (kFewestPeriods * cycle > most) return 0.0;
  model.measures = {{Response::served}};
  for (double length = kFirstLength;; length *= 4) {
    model.warmup = Index(std::min(std::max(length / 8, relaxation.ample_warmup()), most));
    Index steps = kSteps, steps_in_period = 1;
    if (cycle > 0) {
      const double periods = std::max(std::ceil(length / cycle), kFewestPeriods);
      steps_in_period = std::max<Index>(kSteps / Index(periods), 1);
      steps = steps_in_period * Index(periods);
      length = periods * cycle;
      model.warmup_time = relaxation.period * std::ceil(double(model.warmup) / cycle);
      model.window_end = model.warmup_time + periods * relaxation.period;
    }
    const std::optional<RunResult> run = try_pilot(model, 0, Index(length), steps);
    if (!run) return std::nullopt;
    const double memory = correlation_time(run->levels, steps_in_period) * length / double(steps);
    if (kMemoriesSeen * memory <= length) return memory;
    std::vector<double> coarse;
    for (std::size_t k = 0; k < run->levels.size(); k += std::max<Index>(steps / kDriftSteps, 1))
      coarse.push_back(run->levels[k]);
    if (drifts(coarse)) return std::nullopt;
    if (4 * length > most) return memory;
  }
}

bool pilot_drifts(Model model) {
  constexpr Index kLength = 50'000, kMostWarmup = 10'000;
  if (model.horizon < kInfinity) {
    // A longer run would say so itself, if it drifted.
    if (expected_arrivals(model, model.horizon) > 10 * kLength) return false;
    model.days = 1;
  }
  model.warmup = std::min(model.warmup, kMostWarmup);
  const std::optional<RunResult> run = try_pilot(model, 0, kLength);
  return run && run->drifts;
}

}  // namespace simsurf::network

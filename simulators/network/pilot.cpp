#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/simulators/network/pilot.hpp>

namespace simsurf::network {
namespace {

constexpr Index kPilots = 20, kCheckpoints = 200;

Replication pilot(Index index, Index length) { return {StreamAddress(0, Activity::pilot), index, length}; }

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

Index choose_warmup(Model model) {
  constexpr Index kLongest = 640'000;
  model.warmup = 0;
  for (Index length = 10'000; length <= kLongest; length *= 4) {
    std::vector<double> levels(kCheckpoints + 1);
    for (Index r = 0; r < kPilots; ++r) {
      const RunResult run = run_network(model, pilot(r, length), {kCheckpoints});
      if (run.drifts) return length;
      for (std::size_t k = 0; k < run.levels.size(); ++k) levels[k] += run.levels[k];
    }
    if (const std::optional<Index> cut = best_cut(levels)) return 2 * (*cut + 1) * length / kCheckpoints;
  }
  return kLongest;
}

bool pilot_drifts(Model model) {
  model.warmup = std::min<Index>(model.warmup, 10'000);
  return run_network(model, pilot(0, 50'000)).drifts;
}

}  // namespace simsurf::network

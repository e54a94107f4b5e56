#include <algorithm>
#include <utility>

#include <simsurf/simulators/network/run/flow_line.hpp>
#include <simsurf/simulators/network/run/meter.hpp>
#include <simsurf/simulators/network/run/variates.hpp>

namespace simsurf::network {
namespace {

constexpr Index kMostServers = 16, kBlock = 256;

struct Job {
  double time = 0;  // of its arrival here, and then of its departure
  double entered = 0, waited = 0;
  Index number = kNone;
};

/// The recursion of Kiefer and Wolfowitz (1955). Each arrival takes the server that is free first, whose last
/// job is then the next to leave: so jobs come out in the order of their departures.
class Stop {
 public:
  Stop(const Stage& stage, Index servers, Stream stream)
      : service_(stage.service, stream), servers_(servers) {
    ends_[servers] = kInfinity;
  }

  void pass(std::span<Job> jobs) {
    for (Job& job : jobs) {
      // The stand-ins that idle servers start with pass straight through.
      if (job.number == kNone) continue;
      const double start = std::max(job.time, ends_[0]), end = start + service_();
      const std::uint64_t server = order_ % 16;
      job = std::exchange(jobs_[server], {end, job.entered, job.waited + (start - job.time), job.number});
      // The new end goes into its place by minima and maxima alone, with no branch to guess.
      unsigned earlier = 0;
      double carried = end;
      for (Index s = 0; s < servers_; ++s) {
        const double next = ends_[s + 1];
        ends_[s] = std::min(carried, next);
        carried = std::max(end, next);
        earlier += next <= end ? 4 : 0;
      }
      const std::uint64_t rest = order_ / 16, below = (std::uint64_t{1} << earlier) - 1;
      order_ = (rest & below) | server << earlier | (rest & ~below) << 4;
    }
  }

 private:
  Variates service_;
  Index servers_;
  std::array<double, kMostServers + 1> ends_{};  // in increasing order
  std::uint64_t order_ = 0xfedcba9876543210;     // their servers, four bits each
  std::array<Job, kMostServers> jobs_{};
};

}  // namespace

bool is_flow_line(const Model& model) {
  const CustomerClass& own = model.classes[0];
  if (model.classes.size() > 1 || std::min(model.horizon, model.window_end) < kInfinity || own.batch ||
      own.patience || !own.balking.empty() || !own.rates.empty())
    return false;
  const auto is_of_times = [](const Measure& m) {
    return m.station == kNone && m.pool == kNone && m.stock == kNone &&
           (m.kind == Response::wait || m.kind == Response::cycle_time || m.kind == Response::service_level);
  };
  if (!std::ranges::all_of(measures_of(model), is_of_times)) return false;
  std::vector<bool> visited(model.stations.size(), false);
  const std::vector<Branch>* next = &own.entry;
  for (Index s = 0; s < std::ssize(model.stages); next = &model.stages[s++].next) {
    const Index j = model.stages[s].station;
    if (next->size() != 1 || next->front().stage != s || next->front().cumulative != 1 || visited[j] ||
        model.stages[s].patience || !is_plain(model, j) || model.stations[j].capacity != kUnlimited ||
        model.stations[j].servers > kMostServers)
      return false;
    visited[j] = true;
  }
  return next->empty();
}

RunResult run_flow_line(const Model& model, const Replication& replication, Index checkpoints) {
  const Distribution& interarrival = model.classes[0].interarrival;
  Variates gaps(interarrival, replication.stream(0));
  std::vector<Stop> stops;
  stops.reserve(model.stages.size());
  for (const Stage& stage : model.stages)
    stops.emplace_back(stage, model.stations[stage.station].servers,
                       replication.stream(2 + 2 * std::ssize(stops)));
  const Index length = replication.run_length, between = std::max<Index>(length / checkpoints, 1);
  Meter meter(model);
  RunResult result;
  std::array<Job, kBlock> jobs;
  double now = 0;
  for (Index arrived = 0, finished = 0, next_mark = 0; finished < length;) {
    for (Job& job : jobs) {
      now += gaps();
      job = {now, now, 0, arrived++};
    }
    for (Stop& stop : stops) stop.pass(jobs);
    for (const Job& job : jobs) {
      if (job.number < model.warmup || job.number >= model.warmup + length) continue;
      meter.end_stay(std::ssize(stops) - 1, Fate::served, true, job.entered,
                     {job.time - job.entered, job.waited});
      if (finished++ < next_mark) continue;
      // By Little's law, a stay shows the number in the network.
      result.levels.push_back((job.time - job.entered) / interarrival.mean());
      next_mark += between;
    }
  }
  result.responses = meter.responses(now);
  return result;
}

}  // namespace simsurf::network

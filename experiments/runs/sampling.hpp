#pragma once

#include <atomic>

#include <simsurf/experiments/runs/ledger.hpp>
#include <simsurf/simulators/simulator.hpp>

namespace simsurf {

/// What a run's threads share while they simulate.
struct SamplingMonitor {
  std::atomic<bool> stopping{false};
  std::atomic<Index> replications{0};  // simulated by this process, not read from the store
};

/// Thrown out of work that is abandoned because other work has failed.
struct Abandoned {};

/// Replications to run at a set of points.
struct SamplingPlan {
  std::shared_ptr<const Simulator> simulator;
  std::shared_ptr<const Points> points;
  std::function<Index(Index point, Point x)> run_length;
  Index replications = 1;
  std::uint64_t seed = 1;
  Activity activity = Activity::simulation;
  Index macro_replication = 0;
  bool common_random_numbers = false;
  bool keep_values = false;
  /// A point that is slow has its replications so far stored this often.
  double checkpoint_seconds = 10;

  /// For each point, in place of `replications`.
  std::vector<Index> own_replications{};
  /// The value wanted of a run's responses, if it is not simply the first. It may be missing.
  std::function<double(Point x, Point responses)> project{};
  /// Where runs, or their summaries, are kept for every plan that could use them.
  std::string shared_key{};
  /// Otherwise only each point's summary is stored.
  bool keeps_runs = true;
  Ledger::Kind kind = Ledger::Kind::data;
  /// Other threads or ranks may want the same runs at the same time, and will take some of the work.
  bool cooperative = false;
  Path workspace{};

  Index replications_at(Index point) const {
    return own_replications.empty() ? replications : own_replications[point];
  }
  StreamAddress address(Index point) const {
    return StreamAddress(seed, activity, macro_replication,
                         common_random_numbers ? StreamAddress::kAnyPoint : point);
  }

  /// Runs the point's remaining replications, appending to `outcomes`, and calls `after_batch` as it goes.
  void run_point(Index point, std::vector<Outcome>& outcomes,
                 const std::function<void(Index count)>& after_batch = {}) const;
};

/// The responses at every point. Those under `key` in the ledger are read, and the rest are simulated in
/// parallel and stored as they finish. `on_points` hears of each count of points simulated. A point whose
/// values are all missing has no replications.
Responses sample_responses(const SamplingPlan& plan, Ledger& ledger, const std::string& key,
                           SamplingMonitor& monitor, const std::function<void(Index)>& on_points = {});

}  // namespace simsurf

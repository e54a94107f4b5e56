#pragma once

#include <simsurf/experiments/runs/run_keeper.hpp>
#include <simsurf/experiments/runs/sampling.hpp>

namespace simsurf {

/// Replications `first` to `last` - 1 at a point.
struct RunRequest {
  Index point;
  Index first;
  Index last;
};

struct RunOrder {
  const Points& points;
  std::function<RunSite(Index point, Point x)> site;
  std::span<const RunRequest> requests;
  /// Called from many threads. What it throws ends the work.
  std::function<void(const Delivery&)> receive;
  /// Hears of each chunk's runs and seconds.
  std::function<void(Index, double)> on_chunk{};
};

struct ServiceOptions {
  std::string key{};  // of the runs in the ledger
  Ledger::Kind kind = Ledger::Kind::result;
  /// Otherwise the first failure ends the work.
  bool records_failures = false;
  /// Runs are stored only once an order has taken this long at one point, for a caller that keeps summaries.
  std::optional<double> only_after_seconds{};
  Path workspace{};
};

/// Makes runs that are all known beforehand, as a comparison's are. Asked for replications at some points, it
/// reads what the ledger has, spreads the rest over the threads, and stores each result.
class RunService {
 public:
  RunService(std::shared_ptr<const Simulator> simulator, Ledger& ledger, SamplingMonitor& monitor,
             ServiceOptions options);

  /// Several threads may call it at once. Whatever ends it, the finished runs are stored.
  void run(const RunOrder& order);
  std::optional<RunFailure> first_failure() const;

 private:
  class Job;

  std::shared_ptr<const Simulator> simulator_;
  SamplingMonitor& monitor_;
  ServiceOptions options_;
  RunKeeper keeper_;
  mutable std::mutex mutex_;
  std::optional<RunFailure> first_failure_;
};

}  // namespace simsurf

#pragma once

#include <condition_variable>
#include <mutex>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/experiments/runs/chunk.hpp>
#include <simsurf/experiments/runs/sampling.hpp>

namespace simsurf {

/// Replications `first` to `last` - 1 at a point.
struct RunRequest {
  Index point;
  Index first;
  Index last;
};

/// All that decides a point's runs besides the simulator. Runs with equal ids are the same runs.
struct RunSite {
  StreamAddress address;
  Index run_length;
  Hash id;
};

/// Some of a request's runs: rows `row` onwards of `runs`.
struct Delivery {
  Index request, first, count;
  const Runs& runs;
  Index row;
  bool stored;  // read back, not simulated now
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
  bool retries_failures = false;
  /// Runs are stored only once an order has taken this long at one point, for a caller that keeps summaries.
  std::optional<double> only_after_seconds{};
  Path workspace{};
};

class RankHelpers;

/// The one place where simulators run. Asked for replications at some points, it reads what the ledger has,
/// spreads the rest over threads and ranks, and stores each result.
class RunService {
 public:
  RunService(std::shared_ptr<const Simulator> simulator, Ledger& ledger, SamplingMonitor& monitor,
             ServiceOptions options);

  /// Several threads may call it at once. Whatever ends it, the finished runs are stored.
  void run(const RunOrder& order, RankHelpers* helpers = nullptr);
  /// How many of the order's runs the ledger lacks.
  Index missing(const RunOrder& order) const;
  /// Stores the runs that are waiting for the next commit.
  void flush();

  const Runs& stored() const { return book_.runs(); }
  void retry_failures() { options_.retries_failures = true; }
  std::optional<RunFailure> first_failure() const;

  /// An order in progress.
  class Job {
   public:
    Job(RunService& service, const RunOrder& order);
    /// Nothing once all has been handed out.
    std::optional<Chunk> claim(Index size);
    void finish(const Chunk& chunk);
    /// In place of `finish`.
    void fail(std::exception_ptr error);
    /// Until every chunk has come back; throws the first error.
    void wait();
    Index left() const { return left_; }

   private:
    struct Gap {
      Index request, first, last;
    };
    bool is_worth_keeping(const Chunk& chunk);

    RunService& service_;
    const RunOrder& order_;
    std::vector<Gap> gaps_;
    std::mutex mutex_;
    std::condition_variable returned_;
    Index next_ = 0, left_ = 0, out_ = 0;
    Stopwatch at_one_point_;
    std::exception_ptr error_;
  };

 private:
  void keep(const Chunk& chunk);
  void commit();

  std::shared_ptr<const Simulator> simulator_;
  Strings responses_;
  Ledger& ledger_;
  SamplingMonitor& monitor_;
  ServiceOptions options_;
  RunBook book_;
  mutable std::mutex mutex_;
  RunRecord pending_;
  Stopwatch since_commit_;
  double commit_cost_ = kInfinity;
  std::optional<RunFailure> first_failure_;
};

}  // namespace simsurf

#pragma once

#include <simsurf/experiments/comparison/schedule.hpp>
#include <simsurf/experiments/runs/sampling.hpp>
#include <simsurf/experiments/runs/store.hpp>

namespace simsurf {

inline constexpr double kDefaultDiskBudget = 2e9;

struct RunOptions {
  Path out;
  Index threads = 0;  // 0: one for each core
  Index shard = 1;
  Index shards = 1;
  double disk_budget = kDefaultDiskBudget;  // bytes of simulated data to keep
  bool quiet = true;
};

/// A spec running into an output folder, where it takes up whatever an earlier run finished.
/// Under MPI only rank 0 makes one; the other ranks call assist_run.
class Run {
 public:
  Run(const Spec& spec, RunOptions options);

  /// Does the work that the store lacks. If that fails, what was finished stays stored.
  void execute();
  /// Writes the tables and the report from what is stored. Another thread may call it during `execute`.
  Results publish();
  /// Publishes and closes the store under the working threads; the process must then exit.
  Results abandon();

  /// The replications that this process has simulated.
  Index simulated() const { return monitor_.replications; }
  bool over_disk_budget() const { return store_.over_budget(); }

 private:
  Archive answer(const Archive& request, bool& last);

  const Spec& spec_;
  RunOptions options_;
  Store store_;
  SamplingMonitor monitor_;
  std::optional<Schedule> schedule_;
  std::mutex mutex_;
  std::string remote_error_;
};

/// Works for rank 0 until it has no more to give.
void assist_run(const Spec& spec, Index threads);

/// The main job in one call: runs a spec and writes its output folder.
Results run(const Spec& spec, const RunOptions& options);

}  // namespace simsurf

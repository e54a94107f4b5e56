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
  bool accept_changes = false;  // use the stored runs although the model's files have changed
  bool reference_only = false;  // make the reference runs, for shards to reuse, and nothing else
  std::vector<Path> reuse{};    // output folders whose runs are copied in
};

class VersionGuard;

/// A spec running into an output folder, where it takes up whatever an earlier run finished.
/// Under MPI only rank 0 makes one; the other ranks call assist_run.
class Run {
 public:
  Run(const Spec& spec, RunOptions options);
  ~Run();

  /// Does the work that the store lacks. If that fails, what was finished stays stored.
  void execute();
  /// From another thread: makes `execute` end once the work in progress has.
  void stop() { monitor_.stopping = true; }
  /// Writes the tables and the report from what is stored. Another thread may call it during `execute`.
  Results publish();
  /// Publishes and closes the store under the working threads; the process must then exit.
  Results abandon();

  /// The replications that this process has simulated.
  Index simulated() const { return monitor_.replications; }
  bool over_disk_budget() const { return store_.over_budget(); }

 private:
  Archive answer(const Archive& request, bool& last);

  void settle_keys();

  Spec spec_;             // with the keys that it has in this store
  std::string identity_;  // of the spec as it was given
  Strings versions_;      // of each cell's model
  RunOptions options_;
  Store store_;
  std::unique_ptr<VersionGuard> guard_;
  SamplingMonitor monitor_;
  std::optional<Schedule> schedule_;
  std::mutex mutex_;
  std::exception_ptr remote_error_;
};

/// Works for rank 0 until it has no more to give.
void assist_run(const Spec& spec, Index threads, const Path& out = {});

/// The main job in one call: runs a spec and writes its output folder.
Results run(const Spec& spec, const RunOptions& options);

}  // namespace simsurf

#pragma once

#include <condition_variable>
#include <map>
#include <mutex>
#include <set>
#include <thread>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/experiments/executors/slurm/commands.hpp>

namespace simsurf {

/// Keeps a number of like jobs in Slurm's queue. It calls Slurm from a thread of its own, so that runs go on
/// while the controller is away, and it asks ever more rarely while nothing changes.
class Fleet {
 public:
  struct Plan {
    Path script, logs;
    std::string name;
    /// Parts of a script's path. Jobs with the first are this folder's, and are cancelled unless they have
    /// the second. Those that still wait are kept only if they have this very script.
    std::string folder_mark, model_mark;
  };

  Fleet(const SlurmCommands& slurm, Plan plan);
  Fleet(const Fleet&) = delete;
  Fleet& operator=(const Fleet&) = delete;
  ~Fleet() { disband(); }

  /// How many jobs there should be, waiting or running.
  void want(Index jobs);
  /// A job has shown that it runs, or has said that it ends.
  void note_start(const std::string& job);
  void note_leaving(const std::string& job);
  /// The jobs that have ended, or gone back into the queue, since the last call. One that Slurm has forgotten
  /// has no state. Throws if jobs cannot be had.
  std::vector<SlurmJob> take_losses();
  /// Before its time limit.
  double seconds_left(const std::string& job) const;
  /// Cancels every job, and submits no more.
  void disband();

 private:
  struct Member {
    bool runs = false, leaves = false;
    double deadline = kInfinity;
    double since = 0;  // when it was last heard of
  };
  using Lock = std::unique_lock<std::mutex>;

  void tend();
  void look(Lock& lock);
  void update(const SlurmJob& job, double asked_at, Strings& unwanted);
  void explain_wait(const SlurmJob& job);
  void bear_absence(const std::string& complaint);
  void submit(Lock& lock);
  void look_soon();
  Index count(bool only_running) const;

  const SlurmCommands& slurm_;
  Plan plan_;
  Stopwatch clock_;
  mutable std::mutex mutex_;
  std::condition_variable woken_;
  std::map<std::string, Member> members_;
  std::vector<SlurmJob> losses_;
  std::set<std::string> reasons_told_;
  Index wanted_ = 0, refusals_ = 0;
  double last_look_ = 0, next_look_ = 0, pause_ = 0, next_submission_ = 0;
  std::optional<double> away_since_;
  /// Whether the last listing is whole: after a failed sbatch, Slurm may have taken the job all the same.
  bool knows_all_ = false;
  bool has_answered_ = false, is_disbanded_ = false;
  std::exception_ptr error_;
  std::once_flag disbanding_;
  std::thread thread_;
};

}  // namespace simsurf

#pragma once

#include <simsurf/experiments/executors/executor.hpp>
#include <simsurf/experiments/executors/slurm/fleet.hpp>
#include <simsurf/experiments/executors/slurm/mailbox.hpp>
#include <simsurf/experiments/study/study.hpp>

namespace simsurf {

/// Stores what jobs finished after their driver had died. It must come before the driver takes up.
void collect_slurm_results(const Path& out, ModelRuns& runs);

/// Keeps a Slurm job for each worker, which makes one run after another for as long as there are any. So a
/// job waits in the queue once, however short the runs are.
class SlurmExecutor : public Executor {
 public:
  /// It takes over the jobs of an earlier driver, and so must be the board's first executor.
  SlurmExecutor(RunBoard& board, ModelRuns& runs, const StudySpec& spec, const StudyOptions& options);
  SlurmExecutor(const SlurmExecutor&) = delete;
  SlurmExecutor& operator=(const SlurmExecutor&) = delete;
  ~SlurmExecutor() override;

  void finish() override;
  void abandon() override;

 private:
  struct Job {
    std::string order{};  // its name
    /// The runs of its order that have no result yet.
    std::optional<Chunk> held{};
    /// The same, once it has ended without them.
    std::optional<Chunk> lost{};
    Stopwatch idle{};
    bool takes_orders = true, has_left = false, has_delivered = false;
  };

  void adopt_jobs();
  void exchange();
  void read_letters();
  void receive(const std::string& id, const Archive& letter);
  void take_back(const std::string& id, Job& job);
  void bury(const SlurmJob& ended);
  void give_orders();
  void dismiss(const std::string& id, Job& job);

  RunBoard& board_;
  ModelRuns& runs_;
  const StudySpec& spec_;
  Index workers_;
  Mailbox mailbox_;
  SlurmCommands slurm_;
  std::mutex mutex_;
  std::map<std::string, Job> jobs_;
  /// How many jobs have died in each run, by its site and replication; and in a row, before any run.
  std::map<std::pair<Hash, Index>, Index> deaths_;
  Index false_starts_ = 0;
  Index order_size_ = 1;
  double run_seconds_ = 0;
  Fleet fleet_;
  std::thread thread_;
};

}  // namespace simsurf

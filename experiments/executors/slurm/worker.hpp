#pragma once

#include <mutex>

#include <simsurf/experiments/executors/slurm/mailbox.hpp>
#include <simsurf/experiments/runs/chunk.hpp>
#include <simsurf/experiments/study/study_spec.hpp>

namespace simsurf {

/// What a job and its driver must agree on: the program's version, and the model.
std::string job_identity(const StudySpec& spec);

/// A Slurm job's side: makes the runs that its driver orders, one order after another. Its letters have
/// `hello`; `chunk`, with some results of an `order`; or `bye`, with any error.
class SlurmWorker {
 public:
  /// `setup` is a file in the mailbox's folder, and `job` is Slurm's id.
  SlurmWorker(Path setup, std::string job);

  /// Until it is dismissed, or has had nothing to do for a while since its driver died.
  void work();
  /// From another thread, when the job is told to end. No letter follows this one.
  void leave();

 private:
  void serve(const Simulator& simulator, const Path& workspace);
  void make(Chunk chunk, const Simulator& simulator, const Path& workspace);
  void send(const Archive& letter);

  Path setup_;
  Mailbox mailbox_;
  std::string job_, order_;
  std::mutex mutex_;
  bool has_left_ = false;
};

}  // namespace simsurf

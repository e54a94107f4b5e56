#pragma once

#include <simsurf/experiments/runs/progress.hpp>
#include <simsurf/experiments/study/outage.hpp>
#include <simsurf/experiments/study/status.hpp>
#include <simsurf/experiments/study/study.hpp>

namespace simsurf {

/// Drives a study while executors make its runs. It has the clock: it keeps the workers fed, holds to the
/// time limit, shows the progress, and stops a study that cannot work.
class Supervisor {
 public:
  /// `workers` are those of all the executors.
  Supervisor(const StudySpec& spec, const StudyOptions& options, Driver& driver, ModelRuns& runs,
             Ledger& ledger, Index workers);

  /// Until the study has all its runs.
  void run();
  void close_progress() { progress_.close(); }
  /// Whether the time limit has cost the study some runs.
  bool was_hurried() const { return hurried_; }
  StudyStatus status(const RunLog& log) const;

 private:
  void receive();
  void check_health(bool finished) const;
  Pacing pacing() const;
  double run_seconds() const;
  /// The further runs that could end in time.
  Index affordable() const;
  void keep_time();
  void report();
  void tell_if_idle();

  const StudySpec& spec_;
  const StudyOptions& options_;
  Driver& driver_;
  ModelRuns& runs_;
  Ledger& ledger_;
  Index workers_;
  Progress progress_;
  OutageWatch outage_;
  Stopwatch since_start_;
  std::optional<RunFailure> first_failure_;
  Index made_ = 0, shown_ = 0;
  double busy_seconds_ = 0, thinking_seconds_ = 0, step_seconds_ = 0, next_report_ = 0;
  bool hurried_ = false, told_of_idle_ = false;
  mutable std::mutex standing_mutex_;
  Standing standing_;
};

/// How many runs to keep waiting, for the workers that end while a step is worked out.
Index spare_runs(Index workers, double step_seconds, double run_seconds);

/// The mean time of a run under this key, in the last session that made any; missing if none did.
double stored_run_seconds(Ledger& ledger, const std::string& key);

}  // namespace simsurf

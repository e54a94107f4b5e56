#pragma once

#include <simsurf/analysis/questions/decision.hpp>
#include <simsurf/experiments/study/study_spec.hpp>
#include <simsurf/metamodels/model_set.hpp>

namespace simsurf {

class RunLog;

struct SlurmOptions {
  /// The command that a job runs, before its own arguments.
  Strings worker;
  Strings sbatch{};
};

struct StudyOptions {
  Path out{};  // if empty, nothing is stored or written
  bool quiet = true;
  bool accept_changes = false;  // use the stored runs although the model's files have changed
  bool retry_failed = false;
  bool fits = true;
  /// How many runs go on at once on this machine; 0 for one on each thread.
  Index workers = 0;
  /// In seconds. The study then ends in time with what it can afford.
  std::optional<double> time_limit{};
  /// How many seconds to wait for a model that has stopped working. By default, as long as ten runs take, but
  /// from 30 seconds to an hour.
  std::optional<double> outage_wait{};
  /// Is asked before more than a minute's stored work is set aside. If it says no, no run is made.
  std::function<bool(const std::string& question)> confirm{};
  /// If given, each worker is a Slurm job.
  std::optional<SlurmOptions> slurm{};
  /// Quick runs go to the simulator in chunks this many times as long as usual, for one that sends them far.
  double chunk_stretch = 1;

  Index workers_here() const;
};

struct StudyResult {
  Index runs = 0;  // that worked
  Index failures = 0;
  Index simulated = 0;  // now, and not read from the store
  /// Absent if no response could be fitted, or none was to be.
  std::optional<ModelSet> models;
  /// In plain words, a paragraph each.
  Strings summary;
  Strings warnings;
  std::optional<Decision> decision{};
  /// The answer's tables, by the names of their files, and those for a terminal.
  std::map<std::string, Sheet> tables{};
  std::vector<Sheet> shown{};
  bool has_report = false;
};

/// Answers a question about one model: simulates the design, fits and validates each response, and writes the
/// output folder, where it takes up whatever an earlier study finished. Under MPI only rank 0 makes one; the
/// other ranks call assist_study.
class Study {
 public:
  Study(StudySpec spec, StudyOptions options);
  ~Study();

  /// If it fails, what was finished stays stored.
  StudyResult execute();
  /// From another thread: makes `execute` throw Abandoned once the runs in progress have ended.
  void stop();
  /// From another thread: writes the runs so far, and closes the store; the process must then exit.
  void abandon();

  const RunLog& log() const;
  /// The content of failures.csv.
  std::string failures() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

void assist_study(const StudySpec& spec, const Path& out, Index workers = 0);

/// What a study would take, in words. It writes nothing, and starts no program.
Strings plan_study(const StudySpec& spec, const StudyOptions& options);

}  // namespace simsurf

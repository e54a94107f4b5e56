#pragma once

#include <simsurf/experiments/runs/store.hpp>
#include <simsurf/experiments/runs/versions.hpp>
#include <simsurf/experiments/study/driver.hpp>
#include <simsurf/experiments/study/study.hpp>

namespace simsurf {

/// What a study finds in its store, and what it has yet to make.
struct Reckoning {
  /// "120 stored runs are reused, up to 40 are new, and 0 are set aside."
  std::string sentence() const;

  Index reused = 0, fresh = 0, set_aside = 0;
  bool is_bound = false;  // it may make fewer new runs
  double seconds_set_aside = 0;
};

/// A study's folder, opened: the store, the model's version, its runs, and the driver.
class Session {
 public:
  /// One that `only_looks` writes nothing, and starts no program.
  Session(const StudySpec& spec, const StudyOptions& options, bool only_looks = false);

  /// Makes any pilot runs, and replays the journal. Throws InputError if the budget cannot work.
  void take_up();
  /// After `take_up`, before any step.
  Reckoning reckon() const;
  /// Null if the study has no folder.
  Store* store() const { return store_.get(); }
  Path workspace() const;

 private:
  const StudySpec& spec_;
  const StudyOptions& options_;
  bool only_looks_;
  std::unique_ptr<Store> store_;
  std::unique_ptr<Ledger> stand_in_;

  /// The design's runs that the log lacks.
  Batch unissued_design() const;

 public:
  SamplingMonitor monitor;
  VersionGuard guard;
  ModelRuns runs;
  Driver driver;
};

}  // namespace simsurf

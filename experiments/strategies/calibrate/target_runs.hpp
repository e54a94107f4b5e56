#pragma once

#include <simsurf/experiments/study/run_log.hpp>

namespace simsurf::calibrate {

/// Some models have two kinds of run, as an epidemic either dies out at once or takes off. No bell curve
/// suits both, so only the runs on the observation's side of this cut are emulated, and their chance is
/// another fit.
struct RunCut {
  /// Whether a run with these values of the targets is of the observation's kind. A failed one never is.
  bool admits(Point values) const;

  Index target = -1;  // none if there is one kind
  double threshold = 0;
  bool keeps_above = true;
};

/// The runs, as a calibration reads them.
struct TargetRuns {
  /// Of the latest points, and of some earlier ones if there are too many to fit.
  TargetRuns(const Domain& domain, const Calibration& calibration, const RunLog& log, bool has_noise);

  /// A run's values of the targets.
  static std::vector<double> values_of(const Calibration& calibration, const RunLog& log, Index row);

  Table x;                      // the points, in the order in which they were first run
  std::vector<Index> numbers;   // of each in the log
  std::vector<Index> blocks;    // points with the same one shared their random numbers; -1 if none
  std::vector<double> counts;   // of each point's runs
  std::vector<Table> admitted;  // for each point: a row for each run of the observation's kind
  RunCut cut;
};

}  // namespace simsurf::calibrate

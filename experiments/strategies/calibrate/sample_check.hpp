#pragma once

#include <simsurf/experiments/strategies/calibrate/conclusion.hpp>

namespace simsurf::calibrate {

/// What fresh runs at some of the sample say of a conclusion.
struct SampleCheck {
  /// The i-th checked point has the replication `first` + i, or the replication 0 if `first` is.
  SampleCheck(const Calibration& calibration, const Conclusion& conclusion, const RunLog& log, Index first);

  /// A row for each fresh run: its values of the targets, which are missing if it failed.
  Table values;
  /// Of those runs: the ones of the observation's kind, and of these the ones that agree with every target.
  Index admitted = 0, agreeing = 0;
  /// Targets whose fresh runs the emulator did not foresee.
  std::vector<Index> unforeseen;
  /// Targets that lie well beyond everything that any run gave.
  std::vector<Index> beyond_reach;
  bool matches = false;
  /// The first replication of the fresh runs at the best point.
  Index best_first = 0;
};

/// What the sample says of one input.
struct InputSummary {
  enum class Verdict { narrowed, only_with_others, unconstrained };

  /// `before` is an even sample of the allowed region.
  static InputSummary of(const Domain& domain, Index input, const Table& sample, const Table& before,
                         double confidence);

  /// The median and an interval; for a category, only the commonest level.
  Estimate estimate;
  /// The part of its scale that it still covers, against what it did before.
  double width = 1;
  Verdict verdict = Verdict::narrowed;
  /// The input that it moves with most, if the others together decide most of it; otherwise -1.
  Index partner = -1;
};

}  // namespace simsurf::calibrate

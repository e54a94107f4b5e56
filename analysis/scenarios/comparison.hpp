#pragma once

#include <simsurf/analysis/inference/estimate.hpp>
#include <simsurf/analysis/scenarios/runs.hpp>

namespace simsurf::scenarios {

inline constexpr double kConfidence = 0.95;

enum class Change { baseline, higher, lower, unclear, same };

/// One response in one scenario.
struct Result {
  bool is_clear() const { return change == Change::higher || change == Change::lower; }

  Index runs = 0;  // that gave a value
  Estimate mean{};
  double sd = kMissing;  // of one run
  /// From the baseline, and the same as a share of the size of the baseline's mean.
  Estimate difference{}, relative{};
  Change change = Change::baseline;
  Index pairs = 0;  // none if the difference is of independent runs
  /// How many times as many independent runs would have been as precise as the pairs.
  double gain = kMissing;
};

/// A result for each scenario. The intervals of the differences hold together.
using Results = std::vector<Result>;

/// From each scenario's first `most` runs.
Results compare(const Runs& runs, Index response, Index most = std::numeric_limits<Index>::max());

inline double half_width(const Estimate& estimate) { return (estimate.upper - estimate.lower) / 2; }
inline bool holds_zero(const Estimate& estimate) { return !(estimate.lower > 0 || estimate.upper < 0); }

}  // namespace simsurf::scenarios

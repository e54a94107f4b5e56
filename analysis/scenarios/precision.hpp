#pragma once

#include <simsurf/analysis/scenarios/comparison.hpp>

namespace simsurf::scenarios {

/// How narrow the intervals are to be.
struct Precision {
  /// How one response's intervals compare with it.
  struct Progress {
    bool is_met() const { return excess <= 1; }
    /// The runs after which it would be, if the estimates stood still.
    double runs_needed(Index runs) const { return double(runs) * square(excess); }

    /// The widest half-width, over that which is wanted. Infinite if an interval is missing.
    double excess = 0;
    Index scenario = 0;  // that has it
    /// A scenario whose mean is too near zero for a share of it to be reached; -1 if none is. It is left out
    /// of the `excess`.
    Index near_zero = -1;
  };

  Progress progress(const Results& results, Index baseline) const;
  /// "±5%" or "±0.2".
  std::string text() const;

  /// Half an interval's width. A relative one is a share of the mean, or for a difference of the baseline's.
  double half_width = 0;
  bool is_relative = false;
  bool on_differences = false;
  std::vector<Index> responses{};
  /// Of the replications of each scenario.
  Index least = 0, most = 0;
  Location where{};
};

}  // namespace simsurf::scenarios

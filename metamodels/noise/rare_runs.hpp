#pragma once

#include <simsurf/core/observations.hpp>

namespace simsurf {

/// The runs that lie far outside the scatter of the runs around them, if they make up most of the noise.
struct RareRuns {
  /// None are found in summaries of runs.
  static RareRuns of(const Observations& data);

  /// Whether they are too few to show how often they happen, on which the mean depends.
  bool are_too_few() const;
  /// Whether they are too few to show where they happen. A variance that varied with the inputs would then
  /// follow their luck, and take their weight away.
  bool call_for_even_noise(const Observations& data) const;

  Index count = 0;
};

}  // namespace simsurf

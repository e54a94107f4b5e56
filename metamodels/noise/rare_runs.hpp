#pragma once

#include <simsurf/core/observations.hpp>

namespace simsurf {

/// The runs that lie far outside the scatter of the runs around them, if they make up most of the noise.
struct RareRuns {
  /// The least factor on a fit's sd under even noise. It allows for the doubt in a variance that rests on ten
  /// runs, and in the fit's other parameters.
  static constexpr double kLeastWidening = 1.3;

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

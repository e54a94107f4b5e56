#pragma once

#include <simsurf/analysis/scenarios/runs.hpp>
#include <simsurf/core/data/frame.hpp>

namespace simsurf::scenarios {

/// The roles of the columns in a table with a row for each run.
struct Columns {
  /// Those that tell the scenarios apart. By default, the one named `scenario`.
  Strings by{};
  /// By default, all numbers that vary within a scenario and do not count the runs.
  Strings responses{};
  /// Equal in runs that had the same random numbers.
  std::string paired_by{};
  std::string baseline{};
  /// Each NAME=NUMERATOR/DENOMINATOR.
  Strings ratios{};
};

/// Adds to `warnings` what the user should check.
Runs runs_in(const Frame& frame, const Columns& columns, Strings& warnings);

}  // namespace simsurf::scenarios

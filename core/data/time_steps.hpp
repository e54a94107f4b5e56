#pragma once

#include <simsurf/core/data/data_file.hpp>

namespace simsurf {

/// What was found in a file with a row for each time step of a run.
struct TimeSteps {
  Index step;
  std::vector<Index> changing;  // the columns that change within a run, and so are not inputs
};

/// If the frame has such rows, leaves one for each run: its last step, or its mean after a warm-up. The rows
/// of several agents at one step are averaged.
std::optional<TimeSteps> collapse_time_steps(Frame& frame, const DataOptions& options);

/// A column, named as times are, that starts again and again as those of runs do; -1 if there is none.
Index restarting_time(const Frame& frame);

}  // namespace simsurf

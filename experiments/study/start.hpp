#pragma once

#include <simsurf/experiments/study/run_log.hpp>

namespace simsurf {

/// Reads the key `start`, after the goal and the refinement.
Start read_start(const Value& given, const StudySpec& spec);

/// Logs the runs that the user has made already, as inherited ones. They are never stored, since no version
/// of the model vouches for them.
void log_given_runs(const StudySpec& spec, RunLog& log);

}  // namespace simsurf

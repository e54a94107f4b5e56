#pragma once

#include <simsurf/experiments/study/run_log.hpp>
#include <simsurf/experiments/study/study.hpp>

namespace simsurf {

/// Fits and validates each response, and adds the models and their warnings to the result. Returns how far
/// they can be trusted.
Strings fit_responses(const StudySpec& spec, const RunLog& log, StudyResult& result);

/// How many runs failed, where, and why; nothing if none did.
Strings describe_failures(const StudySpec& spec, const RunLog& log);

}  // namespace simsurf

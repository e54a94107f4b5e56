#pragma once

#include <simsurf/experiments/study/study.hpp>

namespace simsurf::cli {

/// Prints a study's answer. Throws WorkError if it was to fit, and could not.
void show_study_result(const StudySpec& spec, const StudyOptions& options, const StudyResult& result,
                       bool as_json);

}  // namespace simsurf::cli

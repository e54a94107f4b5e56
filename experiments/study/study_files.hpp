#pragma once

#include <simsurf/analysis/questions/question.hpp>
#include <simsurf/experiments/study/session.hpp>

namespace simsurf {

/// runs.csv, failures.csv and resolved-spec.yaml. The last answer's files stay as they are.
void write_run_tables(const StudySpec& spec, const RunLog& log, const Driver& driver, const Path& folder);
std::string failures_of(const StudySpec& spec, const RunLog& log, const Driver& driver);

/// Once the driver is done: the findings and the fits, whose files then replace the last answer's.
StudyResult conclude_study(const StudySpec& spec, const StudyOptions& options, Session& session,
                           const Reckoning& reckoning, const Strings& remarks = {});

/// Whether the folder is a study's, finished or not.
bool holds_study(const Path& folder);
/// The report on its last answer, after a word on its progress if it is unfinished.
Page study_report(const Path& folder, const std::optional<OptimumQuestion>& question);

}  // namespace simsurf

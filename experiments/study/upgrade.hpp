#pragma once

#include <simsurf/experiments/study/model_runs.hpp>

namespace simsurf {

/// Release 0.2 kept a journal for each method, and did not name the inputs of its runs. This gives such a
/// store today's journals: the same question goes on where it was, and another one finds the old runs.
/// `old_journals` are the store's keys that start with "journal/".
void upgrade_journals(const StudySpec& spec, const ModelRuns& runs, Ledger& ledger,
                      const Strings& old_journals, const Path& folder);

}  // namespace simsurf

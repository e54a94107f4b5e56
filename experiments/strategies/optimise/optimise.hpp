#pragma once

#include <simsurf/analysis/questions/decision.hpp>
#include <simsurf/experiments/study/laboratory.hpp>

namespace simsurf {

/// Searches for the spec's goal, going on from whatever the ledger has of the same search, and checks the
/// answer on fresh runs.
Decision pursue(const StudySpec& spec, const Goal& goal, Laboratory& laboratory, Ledger& ledger);

}  // namespace simsurf

#pragma once

#include <simsurf/experiments/study/journal.hpp>
#include <simsurf/experiments/study/model_runs.hpp>

namespace simsurf {

/// The points in the inputs of `domain`, without those that it does not allow. An input may be fixed in one
/// and varied in the other.
Table translated(const Journal::Asked& asked, const Domain& domain);

/// The stored runs at these points that the log lacks: those with common numbers, and those without.
std::vector<Batch> stored_batches(const Table& points, const ModelRuns& runs, const RunLog& log);

}  // namespace simsurf

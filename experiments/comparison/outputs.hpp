#pragma once

#include <simsurf/analysis/scoring/results.hpp>

namespace simsurf {

/// Writes a run's CSV files, tables and resolved spec, each atomically.
void write_tables(const Results& results, const Path& folder);
/// Those, and the report.
void write_outputs(const Results& results, const Path& folder);

/// Joins the stores of a spec's shards in `out`, and writes its outputs. Unless `allow_partial`, shards that
/// are missing or unfinished are an error that names them.
Results merge_shards(const std::vector<Path>& folders, const Path& out, bool allow_partial,
                     double disk_budget);

}  // namespace simsurf

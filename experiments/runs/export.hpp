#pragma once

#include <simsurf/experiments/comparison/cell.hpp>

namespace simsurf {

/// Simulates one macro-replication, with the numbers that `run` would use, and hands it to `write` as pieces
/// of CSV in the layout that `fit` reads, in order and as the runs finish. Runs that fail are left out, with
/// a notice.
void export_replications(const Cell& cell, Index macro_replication,
                         const std::function<void(std::string_view)>& write, bool quiet = true);

}  // namespace simsurf

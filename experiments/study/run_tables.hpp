#pragma once

#include <simsurf/experiments/study/run_log.hpp>

namespace simsurf {

/// runs.csv, in pieces.
void write_runs(const StudySpec& spec, const RunLog& log, const std::function<void(std::string_view)>& write);

using SeedOf = std::function<std::uint32_t(const RunLog::Block& block, Index replication)>;
/// failures.csv.
std::string failures_csv(const StudySpec& spec, const RunLog& log, const SeedOf& seed);

/// The last runs that worked, for reading.
Sheet latest_runs(const StudySpec& spec, const RunLog& log, Index most);

}  // namespace simsurf

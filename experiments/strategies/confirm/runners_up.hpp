#pragma once

#include <simsurf/experiments/strategies/evidence.hpp>

namespace simsurf::search {

/// Adds the table of the best point and its rivals, and a sentence on how they compare.
void list_runners_up(const Evidence& evidence, Index best, const std::vector<Index>& rivals,
                     Decision& decision);

}  // namespace simsurf::search

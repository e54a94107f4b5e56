#pragma once

#include <simsurf/experiments/study/search/evidence.hpp>

namespace simsurf::search {

struct Ending {
  Index best;
  Index check_first;  // the first replication of the fresh runs
  std::vector<Index> rivals;
  bool guaranteed;  // a ranking ran to its end
};

/// The answer's estimates and status, from the fresh runs alone, and how the runners-up compare.
Decision judge(const StudySpec& spec, const Goal& goal, const Evidence& evidence, const Ending& ending);

}  // namespace simsurf::search

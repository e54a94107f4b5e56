#pragma once

#include <simsurf/experiments/strategies/evidence.hpp>

namespace simsurf::search {

struct Ending {
  Index best;
  Index check_first;  // the first replication of the fresh runs
  std::vector<Index> rivals;
  bool guaranteed;  // a ranking ran to its end
};

struct Judgement {
  Decision decision;
  /// The fresh runs that could settle the limits that are too close to call; 0 if none could.
  Index wanted_checks = 0;
};

/// The answer's estimates and status, from the fresh runs, and how the runners-up compare. The question has
/// `spent` so many runs.
Judgement judge(const Evidence& evidence, const Ending& ending, Index spent);

}  // namespace simsurf::search

#pragma once

#include <simsurf/experiments/strategies/evidence.hpp>

namespace simsurf::search {

/// Alternatives that are run side by side, and dropped as they fall behind.
class Contest {
 public:
  /// The contest's own runs are the replications from `first` on. With a tolerance it is the procedure of Kim
  /// and Nelson (2001), whose first stage is `opening` runs; otherwise every run at the points counts, and
  /// the first is favoured in a near tie.
  Contest(const Evidence& evidence, const Goal& goal, std::vector<Index> points, Index first, Index opening,
          Index entrants);

  /// The points that are still in, which are never none.
  std::vector<Index> survivors() const;

  /// The best that is likely to keep the limits; failing that, the nearest miss. A point that is `trusted`,
  /// since many runs around it say that it keeps them, does so unless its own few runs say otherwise.
  Index winner(Index trusted = -1) const;

 private:
  enum class Standing { feasible, doubtful, infeasible };

  /// The largest of its limits' means, in standard errors, lowered by `credit`.
  double risk(Index entrant, double credit = 0) const;
  /// Whether its runs fail more often than is allowed, and than those of some other entrant.
  bool fails_too_often(Index entrant, double confidence) const;
  Standing standing(Index entrant) const;
  bool is_beaten(Index entrant, Index rival) const;
  double miss(Index entrant) const;

  const Evidence& evidence_;
  const Goal& goal_;
  std::vector<Index> points_;
  std::vector<Sample> samples_;
  Index opening_;
  double error_;  // that is allowed for each comparison
  std::vector<bool> random_;
  double jump_ = 0;      // the most that one rare event has moved the objective
  Index steadiest_ = 0;  // the entrant whose runs fail least
  std::vector<Standing> standings_;
};

}  // namespace simsurf::search

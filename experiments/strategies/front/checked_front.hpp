#pragma once

#include <simsurf/experiments/strategies/front/objectives.hpp>

namespace simsurf::front {

struct FrontPoint {
  Index point;  // in the log
  /// As a goal's answer would be judged, if it were this point.
  Decision decision;
  /// In the user's sense, so that one to be made large is not negated.
  std::vector<Estimate> objectives;
  Index runs;  // that worked, of those behind the estimates
};

/// The points that stood their check.
struct CheckedFront {
  /// What each objective changes by from one point to another.
  std::vector<Estimate> step(const Objectives& objectives, Index from, Index to) const;

  /// Best first in the first objective. No point's estimates beat another's in all.
  std::vector<FrontPoint> points{};
  /// The nearest to being best in every objective at once, with each measured against its range.
  Index balanced = 0;
  /// The others that were checked: those that another beat, and those that broke a limit or failed too often.
  Index beaten = 0, broken = 0;
  /// If there are no points, why the nearest miss missed.
  Strings miss{};
  Index first = 0;  // the first replication of the fresh runs
};

/// Of the `checked` points, from their runs from replication `first` on. Without noise, of all the runs.
CheckedFront checked_front(const Objectives& objectives, const Table& checked, Index first, Index spent);

}  // namespace simsurf::front

#pragma once

#include <simsurf/experiments/strategies/front/objectives.hpp>
#include <simsurf/experiments/strategies/optimise/proposals.hpp>

namespace simsurf::front {

/// Points to run, by the volume that each is expected to add to what the front beats. Each is chosen as if
/// the `pending` ones and the earlier ones had been run, and had turned out well.
Table next_points(const Objectives& objectives, const FrontSurrogates& surrogates,
                  const search::FeasibleRegion& feasible, const Table& pending, Index count, Stream stream);

/// At most `count` points, run before or not, that the surrogates favour as the front, for a check of
/// `checks` runs each. If none seems to keep the limits, the nearest miss.
Table favoured_front(const Objectives& objectives, const FrontSurrogates& surrogates,
                     const search::FeasibleRegion& feasible, Index count, Index checks, Stream stream);

/// A point a little worse than all these in every objective: by this part of their range.
std::vector<double> reference_beyond(const Table& values, double margin);

}  // namespace simsurf::front

#pragma once

#include <simsurf/experiments/strategies/evidence.hpp>

namespace simsurf::search {

// One run that stands apart may be the surface or may be chance. Running its point again tells which.

/// At most `count` points whose lone run is far from its neighbours' and from the runs at `point` from
/// replication `first` on. If chance made it, the intervals at `point` must allow for such runs.
std::vector<Index> lone_extremes(const Evidence& evidence, Index point, Index first, Index count);

/// The point nearest to `x` whose only run failed, while it is not yet known whether runs fail by chance.
std::optional<Index> lone_failure(const Evidence& evidence, Point x);

}  // namespace simsurf::search

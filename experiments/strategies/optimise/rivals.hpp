#pragma once

#include <simsurf/experiments/strategies/optimise/proposals.hpp>

namespace simsurf::search {

/// The most points that a search sets against its favourite, without and with a local stage.
inline constexpr Index kRivals = 7, kRivalsOfLocalStage = 2;

bool has_row(const Table& points, Point x);
/// In a continuous domain, a near neighbour of a point is no alternative to it.
bool are_as_one(const Domain& domain, Point a, Point b);

/// The known `points`, and in a small domain any others, that are likeliest to keep the limits and beat the
/// favourite.
Table challengers(const Domain& domain, const Surrogates& surrogates, const std::vector<double>& favourite,
                  Table points, Index count, Stream stream);

/// The point whose own runs look best. It is a rival too, in case the surrogate has gone astray.
std::optional<Index> plain_best(const Evidence& evidence, const std::vector<Sample>& samples);

/// Whether the point's own runs show beyond doubt that it beats a favourite of which so much is expected.
bool refutes(const Evidence& evidence, Index point, double expected);

}  // namespace simsurf::search

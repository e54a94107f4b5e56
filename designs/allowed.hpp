#pragma once

#include <functional>

#include <simsurf/core/domain.hpp>

namespace simsurf {

/// Gives the first `count` candidates, in natural units.
using Candidates = std::function<Table(Index count)>;

/// `count` distinct allowed points from the candidates, in an order that keeps the levels balanced. There
/// are fewer only if the region holds no more, or is too thin to find them. If the candidates are a
/// sequence, asking for more points leaves the first ones as they were.
Table allowed_points(const Domain& domain, Index count, const Candidates& candidates,
                     bool is_sequence = true);

/// The rows that are allowed, each once, with their values rounded to their kinds.
Table distinct_allowed(const Domain& domain, const Table& points);

}  // namespace simsurf

#pragma once

#include <functional>

#include <simsurf/core/domain.hpp>

namespace simsurf {

/// Gives the first `count` candidates, in natural units.
using Candidates = std::function<Table(Index count)>;

/// What to do if too few candidates keep the linear rules of `where`.
enum class IfThin { sample_directly, give_up };

/// `count` distinct allowed points from the candidates, in an order that keeps the levels balanced. There
/// are fewer only if the region holds no more, or is too thin to find them. If the candidates are a
/// sequence, asking for more points leaves the first ones as they were.
Table allowed_points(const Domain& domain, Index count, const Candidates& candidates, bool is_sequence = true,
                     IfThin if_thin = IfThin::sample_directly);

/// Whether a quick search finds an allowed point. One on the box's faces counts only `with_bounds`.
bool allows_some_point(const Domain& domain, bool with_bounds);
/// Why too few allowed points were found, and the remedy.
std::string why_too_thin(const Domain& domain);

/// The rows that are allowed, each once, with their values rounded to their kinds.
Table distinct_allowed(const Domain& domain, const Table& points);

}  // namespace simsurf

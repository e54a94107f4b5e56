#pragma once

#include <simsurf/experiments/study/study_spec.hpp>

namespace simsurf {

/// Reads `refine` and `goal` into a spec whose design has been read. Throws InputError, with the least that
/// would do, for a budget that is too small.
void read_sequential(const Value& root, const Options& options, StudySpec& spec);

/// Throws the same if the goal's budget is too small, given that `stored` of the runs before the search need
/// not be made.
void require_budget(const StudySpec& spec, Index stored, bool has_runs);

/// The fewest runs with which a search or a ranking can start, and check its answer.
Index least_for_goal(const StudySpec& spec, const Goal& goal, bool has_runs);

/// `count` allowed points, evenly spread; asking for more leaves the first ones as they were.
Table spread_over(const Domain& domain, Index count, Stream stream);

}  // namespace simsurf

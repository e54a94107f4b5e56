#pragma once

#include <ClpSimplex.hpp>

#include <simsurf/core/stream.hpp>
#include <simsurf/core/system/files.hpp>

namespace simsurf::lp {

/// Reads fixed or free MPS. Integer variables are relaxed.
void read_mps(const Path& path, ClpSimplex& program);

/// A sparse packing problem: the most valuable x between 0 and 1 with A x <= b, for positive A and b. So x =
/// 0 is feasible, and every objective is bounded.
void generate_program(Index variables, Index constraints, Stream stream, ClpSimplex& program);

/// Gives each inequality a slack variable, which makes it an equation.
void add_slacks(ClpSimplex& program);

}  // namespace simsurf::lp

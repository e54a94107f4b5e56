#pragma once

#include <simsurf/metamodels/convex/convex_program.hpp>

namespace simsurf::convex {

/// Solves the program in memory linear in the points, by the method of multipliers on a changing set of
/// pairs. Each slope is minimised out on its own, and Newton's method with conjugate gradients finds the
/// values.
Solution solve_by_cutting_planes(const Program& program);

}  // namespace simsurf::convex

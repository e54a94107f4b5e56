#pragma once

#include <simsurf/core/numerics/linalg.hpp>

namespace simsurf::convex {

/// Minimise the weighted squares of y - g, subject to g_j >= g_i + slope_i . (x_j - x_i) for every pair and
/// to bounds on the slopes. The points are in the unit cube, and y and the weights of order 1.
struct Program {
  Matrix points;
  Vector y, weights;
  Vector lowest_slope, highest_slope;  // for each input; may be infinite
  double tolerance = 1e-9;
  Index most_iterations = 300;
};

struct Solution {
  Vector values;
  Matrix slopes;
  bool converged = false;
  Index iterations = 0;
  Index constraints = 0;  // generated, out of n (n - 1)
  double violation = 0;   // the largest, over all pairs
  double dual_residual = 0;
  double gap = 0;
};

/// A primal-dual interior-point method (Mehrotra 1992) that adds the violated pairs as it goes.
Solution solve(const Program& program);

}  // namespace simsurf::convex

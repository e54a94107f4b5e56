#pragma once

#include <simsurf/core/numerics/linalg.hpp>

namespace simsurf::mls {

struct Curvature {
  Vector second_derivatives;
  double residual_variance = 0;  // of a point's mean
  Index neighbours = 0;
};

/// The neighbour counts to try: 7d, 8d, ... up to min(last_multiple d, n/d). If there are none, 7d or all n.
std::vector<Index> neighbour_grid(Index points, Index dimension, Index last_multiple);

/// The nearest-neighbour procedure: fits a cubic without interactions to the first k rows for each k of the
/// grid, and keeps the fit with the largest R^2. Rows are offsets from the prediction point, nearest first.
Curvature estimate_curvature(const Matrix& offsets, const Vector& responses, const std::vector<Index>& grid);

}  // namespace simsurf::mls

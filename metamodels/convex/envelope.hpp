#pragma once

#include <optional>

#include <simsurf/core/numerics/linalg.hpp>

namespace simsurf::convex {

/// The lower convex envelope of the values at x: the least sum of a_i values_i over convex combinations of
/// the points that give x. Nothing outside their hull.
std::optional<double> lower_envelope(const Matrix& points, const Vector& values, const Vector& x);

}  // namespace simsurf::convex

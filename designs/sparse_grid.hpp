#pragma once

#include <compare>

#include <simsurf/core/stream.hpp>

namespace simsurf {

/// One coordinate of a point of the interior dyadic grid, numbered as in a binary heap: 1 is the centre, 2
/// and 3 are 1/4 and 3/4, 4 to 7 the odd eighths, and so on. Halving the number gives the parent.
struct GridCoordinate {
  std::int32_t input;
  std::uint32_t number;

  /// 0 at the centre.
  int depth() const { return int(std::bit_width(number)) - 1; }
  /// The distance to the neighbours of lower depth.
  double spacing() const { return std::ldexp(0.5, -depth()); }
  double position() const { return (2.0 * number + 1) * spacing() - 1; }
  auto operator<=>(const GridCoordinate&) const = default;  // NOLINT(modernize-use-nullptr)
};

/// A point's off-centre coordinates, in order of input.
using GridPoint = std::vector<GridCoordinate>;

inline constexpr int kDeepestGridLevel = 30;

/// The number of points whose depths add to less than `level`.
double sparse_grid_size(Index dimension, Index level);

/// The largest complete grid of at most `count` points, filled up with a random part of the next level (Ding
/// and Zhang 2020). Coarser points come first.
std::vector<GridPoint> sparse_grid_points(Index dimension, Index count, Stream stream);

}  // namespace simsurf

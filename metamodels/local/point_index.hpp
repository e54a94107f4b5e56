#pragma once

#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/core/observations.hpp>

namespace simsurf {

/// Finds design points near a query, in the unit cube. It scans: in the dimensions that matter here a tree
/// would visit every leaf, while a scan is one matrix product for several queries.
class PointIndex {
 public:
  /// How many queries share a pass over the points.
  static constexpr Index kBatch = 16;

  explicit PointIndex(const Observations& data);

  Index size() const { return points_.rows(); }
  Index dimension() const { return points_.cols(); }
  const RowMatrix& points() const { return points_; }

  /// For each of the rows [begin, end) of `queries`, its `count` nearest points, nearest first.
  std::vector<std::vector<Index>> nearest(const Table& queries, Index begin, Index end, Index count) const;
  /// The points strictly inside the box centre +- half_width, in increasing order.
  std::vector<Index> inside(const Vector& centre, const Vector& half_width) const;
  /// A row x - origin for each chosen point.
  Matrix offsets(std::span<const Index> chosen, const Vector& origin) const;

 private:
  RowMatrix points_;
  /// Each coordinate to a byte, input by input, by which most points are seen to be outside a box.
  std::vector<std::uint8_t> codes_;
  Vector squared_norms_;
};

}  // namespace simsurf

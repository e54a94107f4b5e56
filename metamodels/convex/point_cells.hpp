#pragma once

#include <simsurf/core/numerics/linalg.hpp>

namespace simsurf::convex {

/// Points in small compact cells, so that a search for those under a hyperplane can pass most cells by.
class PointCells {
 public:
  explicit PointCells(const Matrix& points);

  /// The original row of each point. All else here goes by this order, in which neighbours lie together.
  const std::vector<Index>& order() const { return order_; }
  const RowMatrix& points() const { return points_; }

  void set_values(const Vector& values);
  /// The points whose value is more than `depth` under the hyperplane with this slope through point `own`,
  /// each after its height above it.
  void find_under(Index own, const Vector& slope, double depth,
                  std::vector<std::pair<double, Index>>& found) const;

 private:
  void split(const Matrix& points, Index begin, Index end);

  std::vector<Index> order_, starts_;
  RowMatrix points_;
  Vector values_;
  // A row for each cell: its box, and a plane that lies under all its values, by its height at the middle.
  Eigen::ArrayXXd middles_, half_widths_, slopes_;
  Array floors_;
};

}  // namespace simsurf::convex

#pragma once

#include <cstdint>

#include <simsurf/core/table.hpp>

namespace simsurf {

/// Numbers distinct points in the order in which they first appear.
class PointGroups {
 public:
  /// Room for `expected` points is set aside, and costs nothing until it is used.
  PointGroups(Index dimension, Index expected);

  Index group_of(Point x);
  Index size() const { return points_.rows(); }
  const Table& points() const { return points_; }
  Table take_points() { return std::move(points_); }

 private:
  struct Slot {
    std::uint32_t hash = 0;
    std::int32_t group = -1;
  };
  void grow();

  Table points_;
  // Open addressing: a node for each of millions of rows would cost more than parsing.
  std::vector<Slot> slots_;
};

}  // namespace simsurf

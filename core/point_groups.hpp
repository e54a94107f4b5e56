#pragma once

#include <cstdint>

#include <simsurf/core/table.hpp>

namespace simsurf {

/// Numbers distinct points in the order in which they first appear.
class PointGroups {
 public:
  explicit PointGroups(Index dimension) : points_(0, dimension), slots_(1024) {}

  Index group_of(Point x);
  Index size() const { return points_.rows(); }
  Table take_points() { return std::move(points_); }

 private:
  struct Slot {
    std::uint32_t hash = 0;
    std::int32_t group = -1;
  };
  void grow();

  Table points_;
  std::vector<Slot>
      slots_;  // open addressing: a node for each of millions of rows would cost more than parsing
};

}  // namespace simsurf

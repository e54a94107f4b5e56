#pragma once

#include <simsurf/core/table.hpp>

// Every objective here is to be small, and a row holds one point's objectives.
namespace simsurf::front {

/// Whether `a` is nowhere worse than `b`.
bool covers(Point a, Point b);
/// The rows that no other beats, in the order of their first objective. Of equal rows, the first.
std::vector<Index> unbeaten(const Table& values);

/// Those, less any that gives up much of one objective's range for a very slight gain in another. Such a
/// point may be a surrogate's error, or lie far out on a flat tail, and it would set the range for all the
/// rest.
std::vector<Index> fair_trades(const Table& values);

/// All that is better than a reference point and is beaten by no point so far, as boxes that do not overlap.
class OpenRegion {
 public:
  explicit OpenRegion(Point reference);

  void add(Point values);
  /// The volume that a point would take from it, on average, if its objectives are independent and normal
  /// (Emmerich, Giannakoglou and Naujoks 2006).
  double gain(Point means, Point sds) const;
  double gain(Point values) const;

 private:
  Table lowers_, uppers_;
};

/// At most `count` of the rows, which together beat about as much volume as so many can.
std::vector<Index> best_subset(const Table& values, Index count, Point reference);

}  // namespace simsurf::front

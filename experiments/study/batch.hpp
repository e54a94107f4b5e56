#pragma once

#include <simsurf/core/archive.hpp>

namespace simsurf {

/// More runs than any study has, and few enough to add to.
inline constexpr Index kCountless = Index{1} << 50;

/// Runs that are asked for at one time: for each row of `points`, `counts` replications from `firsts` on.
struct Batch {
  explicit Batch(Index dimension = 0, bool shares_numbers = false)
      : points(0, dimension), common(shares_numbers) {}

  void add(Point x, Index first, Index count);
  Index requests() const { return points.rows(); }
  Index runs() const;

  void store(Archive& archive) const;
  static Batch from_archive(const Archive& archive, Index dimension);

  Table points;
  std::vector<Index> firsts, counts;
  /// Whether a replication has the same random numbers at every point.
  bool common;
};

}  // namespace simsurf

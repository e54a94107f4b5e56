#pragma once

#include <simsurf/core/table.hpp>

namespace simsurf {

/// How far to one side of the usual value a run has been seen to fall.
struct Tail {
  double reach = 0;
  double rate = 1;  // the share of the runs that went at least half as far
};

/// What a study's other runs have shown of a response's extremes, which a few runs at one point may lack.
struct Tails {
  /// From the replicated points among `others` whose usual value is like that of `own`.
  static Tails shown(Point own, std::span<const std::vector<double>> others);

  Tail below{}, above{};
  Index runs = 0;  // that were looked at
};

/// With fewer runs at a point, an extreme one cannot be told from the point's usual value.
inline constexpr Index kRunsToShowTail = 3;

/// Whether a point whose usual value is `offset` from this one's says something of its tails, when one of
/// its runs fell `departure` away from that value. `sd` is of this point's runs.
bool is_comparable(double offset, double departure, double sd);

/// The distance of the farthest value from the median, if normal noise could not explain it; otherwise 0.
double largest_jump(Point values);

}  // namespace simsurf

#pragma once

#include <simsurf/core/stream.hpp>

namespace simsurf {

/// A split of the design points for cross-validation. A point's replications stay together.
struct Fold {
  std::vector<Index> training;
  std::vector<Index> held_out;
};

inline std::vector<Fold> make_folds(Index points, Index count, Stream stream) {
  const std::vector<Index> order = permutation(points, stream);
  std::vector<Fold> folds(count);
  for (Index f = 0; f < count; ++f)
    for (Index i = 0; i < points; ++i)
      (order[i] % count == f ? folds[f].held_out : folds[f].training).push_back(i);
  return folds;
}

}  // namespace simsurf

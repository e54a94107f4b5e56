#pragma once

#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/core/stream.hpp>

namespace simsurf::boosting {

/// A split, or with no input a leaf. The right child follows the left.
struct Node {
  std::int32_t input = -1, left = 0;
  double value = 0;  // a leaf's, or a split's threshold
};

/// A level plus a sum of small trees.
struct Forest {
  double level = 0;
  std::vector<Node> nodes;
  std::vector<Index> roots;
  /// The sum of squares that each input's splits removed.
  std::vector<double> gains;

  double tree_value(Index tree, Point x) const;
  double operator()(Point x) const;
};

struct Settings {
  Index trees = 1000, leaves = 8, min_leaf = 5;
  double rate = 0.05;
};

/// Stochastic gradient boosting of least squares (Friedman 2002), on binned inputs. With rows to `watch`,
/// which it does not learn from, it keeps as many trees as predict them best.
Forest boost(const Table& x, const Vector& y, const Vector& weights, const std::vector<Index>& rows,
             const std::vector<Index>& watch, const Settings& settings, Stream stream);

}  // namespace simsurf::boosting

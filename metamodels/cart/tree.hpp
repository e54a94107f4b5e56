#pragma once

#include <simsurf/core/numerics/linalg.hpp>

namespace simsurf::cart {

struct Node {
  double value = 0;
  double threshold = 0;  // a point below it goes left
  /// The split survives pruning while the price of a leaf, as a share of the total sum of squares, is below
  /// this.
  double worth = 0;
  Index input = -1;  // -1 for a leaf
  Index left = 0, right = 0;
};

/// The root comes first.
using Tree = std::vector<Node>;

struct Limits {
  Index least_to_split = 20;
  Index least_in_leaf = 7;
  Index deepest = 30;
  double least_worth = 0;  // a node that cannot repay this is not split
};

/// Grows trees by exact greedy splits. The points are sorted once, for every tree and node.
class Grower {
 public:
  Grower(Matrix points, Vector y, Vector weights);

  /// From the points not left out.
  Tree grow(const Limits& limits, std::span<const Index> left_out = {}) const;
  const Matrix& points() const { return points_; }

 private:
  struct Entry {
    std::int32_t point;
    std::int32_t rank;  // equal values have equal ranks, so a scan need not look them up
  };
  class Growth;

  Matrix points_;
  Vector y_, weights_;
  std::vector<std::vector<Entry>> sorted_;
};

/// The leaf's value after pruning at `price`.
template <class Row>
double tree_value(const Tree& tree, const Row& x, double price) {
  const Node* node = tree.data();
  while (node->input >= 0 && node->worth > price)
    node = &tree[x[node->input] < node->threshold ? node->left : node->right];
  return node->value;
}

}  // namespace simsurf::cart

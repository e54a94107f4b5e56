#pragma once

#include <simsurf/core/numerics/linalg.hpp>

namespace simsurf::sparse {

/// Factorises a sparse positive definite matrix. Unknowns with few neighbours, none shared, go in rounds;
/// what is left soon fills in, and goes to LAPACK as one dense block. A general sparse solver without
/// supernodes is an order of magnitude slower on that block, and none offers the entries of the inverse that
/// gradients need.
class Elimination {
 public:
  struct Entry {
    int row_index, column_index;
    double number;

    // The names by which Eigen reads a triplet.
    int row() const { return row_index; }
    int col() const { return column_index; }
    double value() const { return number; }
  };

  Elimination() = default;
  /// Entries of the lower triangle; repeated ones are added. It gives up if the dense block would have more
  /// than `largest_block` unknowns.
  Elimination(Index size, std::vector<Entry> lower, Index largest_block = std::numeric_limits<Index>::max());

  bool gave_up() const { return gave_up_; }
  double log_determinant() const;
  Matrix solve(const Matrix& b) const;
  /// b' inverse(A) b for each column.
  Vector quadratic_forms(const Matrix& b) const;

  /// Prepares `inverse`, for pairs that are entries of the matrix (Takahashi's recursion).
  void invert();
  double inverse(Index a, Index b) const;

 private:
  struct Pivot {
    int unknown;
    double value;
    Index first, last;  // its part of neighbours_ and multipliers_
  };

  RowMatrix forward(const Matrix& b) const;

  std::vector<Pivot> pivots_;
  std::vector<int> neighbours_;
  std::vector<double> multipliers_;
  std::vector<int> core_;
  std::vector<Index> ranks_;  // each unknown's place in the order of elimination
  bool gave_up_ = false;
  Cholesky core_factor_;
  Matrix core_inverse_;
  std::vector<double> pivot_inverse_, neighbour_inverse_;
};

}  // namespace simsurf::sparse

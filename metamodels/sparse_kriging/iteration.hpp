#pragma once

#include <simsurf/core/numerics/linalg.hpp>

namespace simsurf::sparse {

/// Solves the grid's system by preconditioned conjugate gradients, without forming it. The system is the sum
/// of a diagonal prior and of a row's square for each observation.
///
/// The preconditioner is the exact system of a simpler model, in which the finer unknowns tell each other
/// nothing. It has a dense block for the coarsest unknowns, and is triangular in the rest.
class Iteration {
 public:
  struct Rows {
    /// Row k has the entries from starts[k] to starts[k + 1]. If it is an unknown's own, that unknown is its
    /// last entry, with load 1.
    std::vector<Index> starts{0};
    std::vector<std::int32_t> unknowns;
    std::vector<double> loads;
    std::vector<double> precisions;  // of each row
    std::vector<Index> own_rows;     // of each unknown, which comes after its ancestors
    std::vector<double> priors;      // each unknown's precision
  };

  explicit Iteration(Rows rows);

  /// To a relative residual of 1e-10, in the preconditioner's norm.
  Matrix solve(const Matrix& b) const;
  /// `rest` plus b' inverse(A) b, for each column, to about a part in a thousand.
  Vector variances(const Matrix& b, const Vector& rest) const;

 private:
  /// Systems that share a pass over the rows.
  static constexpr Index kTogether = 8;
  using Block = Eigen::Array<double, Eigen::Dynamic, kTogether, Eigen::RowMajor>;
  using Across = Eigen::Array<double, 1, kTogether>;

  Across gather(Index first, Index last, const Block& x) const;
  void scatter(Index first, Index last, const Across& amount, Block& x) const;
  void multiply(const Block& x, Block& image) const;
  void precondition(Block& x) const;
  /// Goes on until each squared residual is under `share` of its `rest` plus b' x.
  Matrix iterate(const Matrix& b, const Vector& rest, double share) const;

  Rows rows_;
  Index coarse_;
  Vector pivots_;
  Cholesky coarse_factor_;
};

}  // namespace simsurf::sparse

#pragma once

// For the library's own sources: Eigen's types, with the heavy work done by OpenBLAS and LAPACK.
#define EIGEN_USE_BLAS
#include <Eigen/Core>

#include <simsurf/core/table.hpp>

namespace simsurf {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using Array = Eigen::ArrayXd;
using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using MatrixView = Eigen::Ref<const Matrix>;

inline Eigen::Map<const RowMatrix> view(const Table& table) {
  return {table.values().data(), table.rows(), table.columns()};
}
inline Eigen::Map<const Vector> view(Point values) { return {values.data(), std::ssize(values)}; }
/// A part of a vector, to be written to.
inline Eigen::Map<Vector> view(std::vector<double>& values, Index begin, Index end) {
  return {values.data() + begin, end - begin};
}
inline Point as_point(const Vector& values) { return {values.data(), std::size_t(values.size())}; }
inline std::vector<double> to_std(const Vector& values) {
  return {values.data(), values.data() + values.size()};
}
Table to_table(const MatrixView& matrix);

/// Adds weight * a'a to the lower triangle of `sum`.
void add_gram(const MatrixView& a, Matrix& sum, double weight = 1);
/// a'a, both triangles.
Matrix gram(const MatrixView& a);
/// Copies the lower triangle to the upper.
void mirror_lower(Matrix& a);

/// a = L L' for a symmetric positive definite matrix, of which the lower triangle is read.
class Cholesky {
 public:
  Cholesky() = default;
  explicit Cholesky(Matrix a);
  /// Adds ever more to the diagonal, from 1e-12 of it, until the matrix factorises.
  static Cholesky regularised(const Matrix& a);

  bool ok() const { return ok_; }
  /// The upper triangle is left as it was given.
  const Matrix& lower() const { return factor_; }
  double log_determinant() const;
  /// inverse(L) b.
  Matrix whiten(Matrix b) const;
  /// inverse(L') b.
  Matrix back_substitute(Matrix b) const;
  Matrix solve(Matrix b) const { return back_substitute(whiten(std::move(b))); }
  Matrix inverse() const;

 private:
  Matrix factor_;
  bool ok_ = false;
};

/// Replaces a symmetric matrix by its eigenvectors, and returns the eigenvalues in increasing order.
Vector eigendecompose(Matrix& a);

/// The upper triangle R of a = QR.
Matrix triangularise(Matrix a);

/// Least squares by Householder QR with column pivoting. Columns that depend on others get coefficient zero.
class LeastSquares {
 public:
  explicit LeastSquares(Matrix a, double tolerance = 1e-11);

  Index rank() const { return rank_; }
  Vector solve(Vector b) const;
  /// F with F F' = inverse(a'a), a row for each column of a.
  Matrix covariance_factor() const;

 private:
  Matrix factor_;
  Vector reflectors_;
  Vector scale_;
  std::vector<int> order_;
  Index rank_ = 0;
};

/// The columns of a Gram matrix, in order, that keep more than `tolerance` of their sum of squares once the
/// earlier ones are projected out.
std::vector<Index> independent_columns(const Matrix& gram_matrix, double tolerance);

}  // namespace simsurf

#include <algorithm>
#include <cstdio>

#include <simsurf/core/error.hpp>
#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/core/system/parallel.hpp>

// After Eigen, whose complex types it must use.
#define lapack_complex_float std::complex<float>
#define lapack_complex_double std::complex<double>
#include <cblas.h>
#include <lapacke.h>

/// BLAS and LAPACK report an illegal argument through this. Their own versions write to standard output,
/// among the program's data.
extern "C" int xerbla_(const char* routine, int* argument, int length) {
  std::fprintf(stderr, "%.*s was given an illegal value as its argument %d\n", length, routine, *argument);
  return 0;
}

namespace simsurf {
namespace {

int leading(Index rows) { return int(std::max<Index>(rows, 1)); }

Matrix triangular_solve(const Matrix& lower, Matrix b, CBLAS_TRANSPOSE transpose) {
  const int n = int(lower.rows());
  if (b.size() == 0) return b;
  if (b.cols() == 1)
    cblas_dtrsv(CblasColMajor, CblasLower, transpose, CblasNonUnit, n, lower.data(), n, b.data(), 1);
  else
    cblas_dtrsm(CblasColMajor, CblasLeft, CblasLower, transpose, CblasNonUnit, n, int(b.cols()), 1,
                lower.data(), n, b.data(), n);
  return b;
}

/// A large matrix goes in panels of a fixed width, which threads share without changing the rounding.
bool factorise_lower(Matrix& a) {
  const int n = int(a.rows()), panel = n > 800 ? 256 : n;
  for (int first = 0; first < n; first += panel) {
    const int next = std::min(first + panel, n);
    if (LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', next - first, &a(first, first), n) != 0) return false;
    if (next == n) break;
    parallel_blocks(n - next, panel, [&](Index begin, Index end) {
      cblas_dtrsm(CblasColMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit, int(end - begin), panel, 1,
                  &a(first, first), n, &a(next + begin, first), n);
    });
    parallel_blocks(n - next, panel, [&](Index begin, Index end) {
      const int top = next + int(begin), width = int(end - begin), below = top + width;
      cblas_dsyrk(CblasColMajor, CblasLower, CblasNoTrans, width, panel, -1, &a(top, first), n, 1,
                  &a(top, top), n);
      if (below < n)
        cblas_dgemm(CblasColMajor, CblasNoTrans, CblasTrans, n - below, width, panel, -1, &a(below, first), n,
                    &a(top, first), n, 1, &a(below, top), n);
    });
  }
  return true;
}

}  // namespace

Table to_table(const MatrixView& matrix) {
  Table table(matrix.rows(), matrix.cols());
  Eigen::Map<RowMatrix>(table.data(), table.rows(), table.columns()) = matrix;
  return table;
}

void add_gram(const MatrixView& a, Matrix& sum, double weight) {
  if (a.size() == 0) return;
  cblas_dsyrk(CblasColMajor, CblasLower, CblasTrans, int(a.cols()), int(a.rows()), weight, a.data(),
              int(a.outerStride()), 1, sum.data(), int(sum.rows()));
}

void mirror_lower(Matrix& a) {
  constexpr Index kTile = 32;
  for (Index first = 0; first < a.rows(); first += kTile)
    for (Index j = first; j < a.cols(); ++j)
      for (Index i = first; i < std::min(j, first + kTile); ++i) a(i, j) = a(j, i);
}

Matrix gram(const MatrixView& a) {
  Matrix sum = Matrix::Zero(a.cols(), a.cols());
  add_gram(a, sum);
  mirror_lower(sum);
  return sum;
}

Cholesky::Cholesky(Matrix a) : factor_(std::move(a)) {
  ok_ = factorise_lower(factor_) && factor_.diagonal().allFinite();
}

Cholesky Cholesky::regularised(const Matrix& a) {
  Cholesky result(a);
  for (int exponent = -12; !result.ok(); exponent += 2) {
    if (exponent > 0) throw WorkError("a covariance matrix is not positive definite; rescale the response");
    Matrix shifted = a;
    shifted.diagonal().array() += std::pow(10.0, exponent) * (a.diagonal().array().abs() +
                                                              1e-6 * a.diagonal().cwiseAbs().mean() + 1e-280);
    result = Cholesky(std::move(shifted));
  }
  return result;
}

double Cholesky::log_determinant() const { return 2 * factor_.diagonal().array().log().sum(); }
Matrix Cholesky::whiten(Matrix b) const { return triangular_solve(factor_, std::move(b), CblasNoTrans); }
Matrix Cholesky::back_substitute(Matrix b) const {
  return triangular_solve(factor_, std::move(b), CblasTrans);
}

Matrix Cholesky::inverse() const {
  const int n = int(factor_.rows());
  Matrix result = n > 800 ? Matrix::Identity(n, n) : factor_;
  if (n > 800) {
    // From the diagonal down, a column of the inverse depends only on the factor's trailing block.
    parallel_blocks(n, 96, [&](Index begin, Index end) {
      for (const CBLAS_TRANSPOSE transpose : {CblasNoTrans, CblasTrans})
        cblas_dtrsm(CblasColMajor, CblasLeft, CblasLower, transpose, CblasNonUnit, n - int(begin),
                    int(end - begin), 1, &factor_(begin, begin), n, &result(begin, begin), n);
    });
  } else {
    LAPACKE_dpotri_work(LAPACK_COL_MAJOR, 'L', n, result.data(), leading(n));
  }
  mirror_lower(result);
  return result;
}

Vector eigendecompose(Matrix& a) {
  Vector values(a.rows());
  if (LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'L', int(a.rows()), a.data(), leading(a.rows()), values.data()) !=
      0)
    throw WorkError("an eigendecomposition failed; rescale the data");
  return values;
}

Matrix triangularise(Matrix a) {
  Vector reflectors(std::min(a.rows(), a.cols()));
  if (!a.allFinite()) throw WorkError("a regression's terms overflow; rescale the data");
  LAPACKE_dgeqrf(LAPACK_COL_MAJOR, int(a.rows()), int(a.cols()), a.data(), leading(a.rows()),
                 reflectors.data());
  return a.topRows(reflectors.size()).triangularView<Eigen::Upper>();
}

LeastSquares::LeastSquares(Matrix a, double tolerance)
    : factor_(std::move(a)),
      reflectors_(std::min(factor_.rows(), factor_.cols())),
      scale_(factor_.cols()),
      order_(factor_.cols(), 0) {
  if (factor_.size() == 0) return;
  if (!factor_.allFinite()) throw WorkError("a regression's terms overflow; rescale the data");
  // Powers of two equalise the columns without rounding them.
  for (Index j = 0; j < factor_.cols(); ++j) {
    const double norm = factor_.col(j).stableNorm();
    scale_(j) = norm > 0 ? std::ldexp(1.0, -std::ilogb(norm)) : 1;
    factor_.col(j) *= scale_(j);
  }
  LAPACKE_dgeqp3(LAPACK_COL_MAJOR, int(factor_.rows()), int(factor_.cols()), factor_.data(),
                 int(factor_.rows()), order_.data(), reflectors_.data());
  for (int& column : order_) --column;
  while (rank_ < reflectors_.size() && std::abs(factor_(rank_, rank_)) > tolerance * std::abs(factor_(0, 0)))
    ++rank_;
}

Vector LeastSquares::solve(Vector b) const {
  // Not dormqr, which writes to the factor and so cannot be shared between threads.
  for (Index k = 0; k < rank_; ++k) {
    const Index below = factor_.rows() - k - 1;
    const double step = reflectors_(k) * (b(k) + factor_.col(k).tail(below).dot(b.tail(below)));
    b(k) -= step;
    b.tail(below) -= step * factor_.col(k).tail(below);
  }
  Vector x = Vector::Zero(factor_.cols());
  if (rank_ > 0)
    cblas_dtrsv(CblasColMajor, CblasUpper, CblasNoTrans, CblasNonUnit, int(rank_), factor_.data(),
                int(factor_.rows()), b.data(), 1);
  for (Index k = 0; k < rank_; ++k) x(order_[k]) = b(k) * scale_(order_[k]);
  return x;
}

Matrix LeastSquares::covariance_factor() const {
  Matrix inverse = factor_.topLeftCorner(rank_, rank_).triangularView<Eigen::Upper>();
  LAPACKE_dtrtri_work(LAPACK_COL_MAJOR, 'U', 'N', int(rank_), inverse.data(), leading(rank_));
  Matrix result = Matrix::Zero(factor_.cols(), rank_);
  for (Index k = 0; k < rank_; ++k) result.row(order_[k]) = inverse.row(k) * scale_(order_[k]);
  return result;
}

std::vector<Index> independent_columns(const Matrix& gram_matrix, double tolerance) {
  const Index p = gram_matrix.rows();
  std::vector<Index> kept;
  Matrix factor = Matrix::Zero(p, p);
  for (Index j = 0; j < p; ++j) {
    const Index k = std::ssize(kept);
    const Vector column = gram_matrix.col(j) - factor.leftCols(k) * factor.row(j).head(k).transpose();
    if (!(column(j) > tolerance * gram_matrix(j, j))) continue;
    factor.col(k) = column / std::sqrt(column(j));
    kept.push_back(j);
  }
  return kept;
}

}  // namespace simsurf

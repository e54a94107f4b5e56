#include <algorithm>

#include <simsurf/core/error.hpp>
#include <simsurf/metamodels/sparse_kriging/iteration.hpp>

namespace simsurf::sparse {
namespace {

/// The dense block's solves then cost about as much as a pass over 100,000 rows.
constexpr Index kMostCoarse = 2048;
constexpr Index kMostIterations = 5000;

}  // namespace

Iteration::Iteration(Rows rows)
    : rows_(std::move(rows)),
      coarse_(std::min(kMostCoarse, (std::ssize(rows_.priors) + 3) / 4)),
      pivots_(view(rows_.priors)) {
  Matrix block = Matrix::Zero(coarse_, coarse_);
  // Finest first, each row passes on what is left of its precision once its own unknown has taken its share.
  for (Index k = std::ssize(rows_.precisions) - 1, unknown = pivots_.size() - 1; k >= 0; --k) {
    double precision = rows_.precisions[k];
    Index last = rows_.starts[k + 1];
    if (unknown >= coarse_ && rows_.own_rows[unknown] == k) {
      const double without_row = pivots_(unknown);
      pivots_(unknown) += precision;
      precision *= without_row / pivots_(unknown--);
      --last;
    }
    for (Index e = rows_.starts[k]; e < last; ++e) {
      const Index a = rows_.unknowns[e];
      if (a >= coarse_) pivots_(a) += precision * square(rows_.loads[e]);
      for (Index f = rows_.starts[k]; a < coarse_ && f <= e; ++f)
        if (const Index b = rows_.unknowns[f]; b < coarse_)
          block(std::max(a, b), std::min(a, b)) += precision * rows_.loads[e] * rows_.loads[f];
    }
  }
  block.diagonal() += pivots_.head(coarse_);
  coarse_factor_ = Cholesky::regularised(block);
}

inline Iteration::Across Iteration::gather(Index first, Index last, const Block& x) const {
  Across sum = Across::Zero();
  for (Index e = first; e < last; ++e) sum += rows_.loads[e] * x.row(rows_.unknowns[e]);
  return sum;
}

inline void Iteration::scatter(Index first, Index last, const Across& amount, Block& x) const {
  for (Index e = first; e < last; ++e) x.row(rows_.unknowns[e]) += rows_.loads[e] * amount;
}

[[gnu::flatten]] void Iteration::multiply(const Block& x, Block& image) const {
  for (Index a = 0; a < x.rows(); ++a) image.row(a) = rows_.priors[a] * x.row(a);
  for (Index k = 0; k < std::ssize(rows_.precisions); ++k) {
    const Index first = rows_.starts[k], last = rows_.starts[k + 1];
    scatter(first, last, rows_.precisions[k] * gather(first, last, x), image);
  }
}

[[gnu::flatten]] void Iteration::precondition(Block& x) const {
  for (Index a = x.rows() - 1; a >= coarse_; --a) {
    const Index k = rows_.own_rows[a];
    x.row(a) /= pivots_(a);
    scatter(rows_.starts[k], rows_.starts[k + 1] - 1, -rows_.precisions[k] * x.row(a), x);
  }
  x.topRows(coarse_) = coarse_factor_.solve(x.topRows(coarse_).matrix());
  for (Index a = coarse_; a < x.rows(); ++a) {
    const Index k = rows_.own_rows[a];
    x.row(a) -= rows_.precisions[k] / pivots_(a) * gather(rows_.starts[k], rows_.starts[k + 1] - 1, x);
  }
}

Matrix Iteration::iterate(const Matrix& b, const Vector& rest, double share) const {
  const auto dots = [](const Block& first, const Block& second) {
    Across sum = Across::Zero();
    for (Index a = 0; a < first.rows(); ++a) sum += first.row(a) * second.row(a);
    return sum;
  };
  Matrix result(b.rows(), b.cols());
  for (Index first = 0; first < b.cols(); first += kTogether) {
    const Index count = std::min(kTogether, b.cols() - first);
    Block x = Block::Zero(b.rows(), kTogether), residual = x, image = x;
    residual.leftCols(count) = b.middleCols(first, count);
    Block direction = residual;
    precondition(direction);
    Across size = dots(residual, direction), total = Across::Zero();
    total.head(count) = rest.segment(first, count);
    // A system that is solved stands still, so that its answer does not depend on its company.
    Eigen::Array<bool, 1, kTogether> going = size > share * total;
    for (Index step = 0; going.any(); ++step) {
      if (step == kMostIterations)
        throw WorkError(
            "sparse-kriging's iteration did not converge; set solver: direct, or use fewer points");
      multiply(direction, image);
      const Across length = going.select(size / dots(direction, image), 0), before = size;
      total += length * size;
      for (Index a = 0; a < x.rows(); ++a) {
        x.row(a) += length * direction.row(a);
        image.row(a) = residual.row(a) -= length * image.row(a);
      }
      precondition(image);
      size = dots(residual, image);
      going = going && size > share * total;
      const Across turn = going.select(size / before, 0);
      for (Index a = 0; a < x.rows(); ++a) direction.row(a) = image.row(a) + turn * direction.row(a);
    }
    result.middleCols(first, count) = x.leftCols(count);
  }
  return result;
}

Matrix Iteration::solve(const Matrix& b) const {
  constexpr double kResidual = 1e-10;
  return iterate(b, Vector::Zero(b.cols()), square(kResidual));
}

Vector Iteration::variances(const Matrix& b, const Vector& rest) const {
  // A quadratic form's error is about the squared residual.
  constexpr double kSquaredResidual = 1e-4;
  return rest + iterate(b, rest, kSquaredResidual).cwiseProduct(b).colwise().sum().transpose();
}

}  // namespace simsurf::sparse

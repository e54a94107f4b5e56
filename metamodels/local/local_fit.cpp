#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/metamodels/local/local_fit.hpp>

namespace simsurf {
namespace {

/// Works on columns multiplied by the root of the kernel, and keeps each new term orthogonal to the model.
class Stepwise {
 public:
  Stepwise(const Matrix& centred, const Vector& root, const Cholesky& plane, const Matrix& scaled)
      : centred_(centred), root_(root), plane_(plane), scaled_(scaled), added_(centred.rows(), 0) {}

  /// `origin` is the prediction point in the centred coordinates.
  void extend(Vector& weights, const Vector& origin, const Vector& responses, const StepwiseRule& rule) {
    const Index d = centred_.cols();
    const double effective = 1 / root_.array().pow(4).sum();
    const double needed = -normal_quantile(rule.significance / double(d * (d + 1)));
    Vector residual = root_.cwiseProduct(responses);
    const double floor = 1e-24 * residual.squaredNorm();
    project_out(residual);
    const Matrix means = gram(scaled_);
    Matrix spreads = (gram(scaled_.cwiseProduct(centred_)) - means.cwiseAbs2()).cwiseMax(1e-300).cwiseSqrt();
    for (Index step = 0; step < rule.most_terms && residual.squaredNorm() > floor; ++step) {
      const double freedom = effective - double(d + 2 + added_.cols());
      if (freedom < 2) return;
      const Matrix moments = (scaled_.array().colwise() * residual.array()).matrix().transpose() * centred_;
      Index j = 0, k = 0;
      moments.cwiseAbs().cwiseQuotient(spreads).maxCoeff(&j, &k);
      spreads(j, k) = spreads(k, j) = kInfinity;

      const Vector raw = scaled_.col(j).cwiseProduct(centred_.col(k));
      Vector term = raw;
      project_out(term);
      const double norm = term.norm();
      if (norm <= 1e-6 * raw.norm()) continue;
      term /= norm;
      const double slope = term.dot(residual);
      const double correlation = std::abs(slope) / residual.norm();
      // The kernel weights are not precisions, so the slope's variance is a sandwich.
      const double inflation = term.cwiseProduct(root_).squaredNorm() * effective;
      const double statistic =
          correlation * std::sqrt(freedom / inflation / std::max(1 - square(correlation), 1e-16));
      if (correlation <= rule.least_correlation || statistic < needed) return;

      weights += term * ((origin(j) * origin(k) - weights.dot(raw)) / norm);
      residual -= slope * term;
      added_.conservativeResize(Eigen::NoChange, added_.cols() + 1);
      added_.rightCols(1) = term;
    }
  }

 private:
  void project_out(Vector& column) const {
    column -= root_ * root_.dot(column);
    column -= scaled_ * plane_.solve(scaled_.transpose() * column);
    if (added_.cols() > 0) column -= added_ * (added_.transpose() * column);
  }

  const Matrix& centred_;
  const Vector& root_;
  const Cholesky& plane_;
  const Matrix& scaled_;
  Matrix added_;
};

}  // namespace

Matrix plane_moments(const MatrixView& offsets, const Vector& weights) {
  // A block stays in the cache between its scaling and its product.
  constexpr Index kRows = 256;
  const Index d = offsets.cols();
  Matrix sums = Matrix::Zero(d + 1, d + 1), block;
  for (Index first = 0; first < offsets.rows(); first += kRows) {
    block.resize(std::min(kRows, offsets.rows() - first), d + 1);
    block.col(0) = weights.segment(first, block.rows()).cwiseSqrt();
    for (Index j = 0; j < d; ++j)
      block.col(j + 1) = block.col(0).cwiseProduct(offsets.col(j).segment(first, block.rows()));
    add_gram(block, sums);
  }
  return sums;
}

std::optional<Vector> local_weights(const Matrix& offsets, const Vector& kernel, const Vector& responses,
                                    const StepwiseRule& rule) {
  if (offsets.rows() <= offsets.cols() || !(kernel.sum() > 0)) return std::nullopt;
  const Vector share = kernel / kernel.sum();
  const Vector root = share.cwiseSqrt();
  const Vector origin = -offsets.transpose() * share;
  const Matrix centred = offsets.rowwise() + origin.transpose();
  const Matrix scaled = centred.array().colwise() * root.array();
  const Matrix sums = gram(scaled);
  const Cholesky plane(sums);
  const Array size = sums.diagonal().array() + 1e-8 * origin.array().square();
  if (!plane.ok() || (plane.lower().diagonal().array().square() <= 1e-12 * size).any()) return std::nullopt;

  Vector weights = root + scaled * plane.solve(origin);
  if (rule.most_terms > 0) Stepwise(centred, root, plane, scaled).extend(weights, origin, responses, rule);
  return weights.cwiseProduct(root);
}

}  // namespace simsurf

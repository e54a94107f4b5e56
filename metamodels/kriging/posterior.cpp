#include <numbers>

#include <simsurf/metamodels/kriging/posterior.hpp>

namespace simsurf::kriging {

Matrix Posterior::trend_and_values(const Training& training) {
  Matrix both(training.y.size(), training.trend.cols() + 1);
  both.leftCols(training.trend.cols()) = training.trend;
  both.rightCols(1) = training.y;
  return both;
}

void Posterior::finish(const Matrix& weights, const Matrix& products, double log_determinant) {
  const Index p = products.rows() - 1;
  trend_precision_ = Cholesky::regularised(products.topLeftCorner(p, p));
  coefficients_ = trend_precision_.solve(products.col(p).head(p));
  trend_weights_ = weights.leftCols(p);
  weights_ = weights.col(p) - trend_weights_ * coefficients_;
  squares_ = std::max(products(p, p) - products.col(p).head(p).dot(coefficients_), 0.0);
  log_determinant_ = log_determinant;
}

double Posterior::log_likelihood() const {
  return -(log_determinant_ + squares_ + double(observations_) * std::log(2 * std::numbers::pi)) / 2;
}

Vector Posterior::mean(const Matrix& unit, const Matrix& trend) const {
  return trend * coefficients_ + cross(prior_.coordinates(unit)).transpose() * weights_;
}

Matrix Posterior::trend_error(const Matrix& crossed, const Matrix& trend) const {
  return trend_precision_.whiten(trend.transpose() - trend_weights_.transpose() * crossed);
}

std::pair<Vector, Vector> Posterior::mean_and_variance(const Matrix& unit, const Matrix& trend) const {
  const Matrix coordinates = prior_.coordinates(unit), crossed = cross(coordinates);
  const Vector before = prior_.variances(coordinates);
  const Vector after = before + (trend_error(crossed, trend).colwise().squaredNorm() -
                                 explained(crossed).colwise().squaredNorm())
                                    .transpose();
  // Below this the difference is rounding, and zero would be a false claim.
  return {trend * coefficients_ + crossed.transpose() * weights_,
          after.cwiseMax(before * std::max(prior_.jitter() / 100, 1e-16))};
}

Matrix Posterior::covariance(const Matrix& unit_a, const Matrix& trend_a, const Matrix& unit_b,
                             const Matrix& trend_b) const {
  const Matrix a = prior_.coordinates(unit_a), b = prior_.coordinates(unit_b), cross_a = cross(a),
               cross_b = cross(b);
  return prior_.covariance(a, b) - explained(cross_a).transpose() * explained(cross_b) +
         trend_error(cross_a, trend_a).transpose() * trend_error(cross_b, trend_b);
}

DensePosterior::DensePosterior(Prior prior, const Training& training)
    : Posterior(std::move(prior), training),
      coordinates_(prior_.coordinates(training.unit)),
      gradients_(training.has_gradients()) {
  const Vector noise = training.total_noise(prior_);
  // Built again after a failure, not copied: a second matrix of this size might not fit.
  for (double jitter = prior_.jitter(); !factor_.ok(); jitter *= 100) {
    if (jitter > 1)
      throw WorkError("the kriging covariance is not positive definite; check theta and variance");
    factor_ = {};
    Matrix covariance = prior_.lower_covariance(coordinates_, gradients_);
    covariance.diagonal() *= 1 + jitter;
    covariance.diagonal() += noise;
    const Index shared = training.correlation.rows();
    for (Index k = 0; k + 1 < shared; ++k)
      covariance.col(k).segment(k + 1, shared - k - 1).array() +=
          training.correlation.col(k).tail(shared - k - 1).array() *
          (noise(k) * noise.segment(k + 1, shared - k - 1).array()).sqrt();
    factor_ = Cholesky(std::move(covariance));
  }
  const Matrix whitened = factor_.whiten(trend_and_values(training));
  finish(factor_.back_substitute(whitened), gram(whitened), factor_.log_determinant());
}

Matrix DensePosterior::projected_inverse() const {
  Matrix result = factor_.inverse();
  const Matrix part = trend_precision_.whiten(trend_weights_.transpose());
  if (part.rows() > 0) result.noalias() -= part.transpose() * part;
  return result;
}

std::pair<Vector, Vector> DensePosterior::leave_one_out() const {
  const Matrix inverse = projected_inverse();
  const Index n = coordinates_.rows();
  Vector residuals(n), variances(n);
  for (Index i = 0; i < n; ++i) {
    // A point's derivatives are left out with its value.
    const auto own = Eigen::seqN(i, inverse.rows() / n, n);
    const Matrix covariance = Cholesky::regularised(inverse(own, own)).inverse();
    residuals(i) = covariance.row(0).dot(weights_(own));
    variances(i) = covariance(0, 0);
  }
  return {residuals, variances};
}

}  // namespace simsurf::kriging

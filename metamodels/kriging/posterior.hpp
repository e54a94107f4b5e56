#pragma once

#include <simsurf/metamodels/kriging/prior.hpp>

namespace simsurf::kriging {

/// The process given the data. A subclass is one way of solving with the covariance K of the observations.
class Posterior {
 public:
  virtual ~Posterior() = default;

  const Prior& prior() const { return prior_; }
  const Vector& trend_coefficients() const { return coefficients_; }
  double log_likelihood() const;
  /// With the trend integrated out, so that fitting it does not bias the variance down.
  double restricted_log_likelihood() const {
    return log_likelihood() - trend_precision_.log_determinant() / 2;
  }

  /// `trend` has the trend's terms at each point of `unit`.
  virtual Vector mean(const Matrix& unit, const Matrix& trend) const;
  virtual std::pair<Vector, Vector> mean_and_variance(const Matrix& unit, const Matrix& trend) const;
  Matrix covariance(const Matrix& unit_a, const Matrix& trend_a, const Matrix& unit_b,
                    const Matrix& trend_b) const;

 protected:
  Posterior(Prior prior, const Training& training)
      : prior_(std::move(prior)), observations_(training.y.size()) {}

  /// Each constructor ends with this. For B = [trend, y]: weights that turn `cross` into k' inverse(K) B, and
  /// B' inverse(K) B.
  void finish(const Matrix& weights, const Matrix& products, double log_determinant);
  static Matrix trend_and_values(const Training& training);

  /// What predictions at these coordinates are linear in, a column for each.
  virtual Matrix cross(const Matrix& coordinates) const = 0;
  /// V with V'V = k' inverse(K) k.
  virtual Matrix explained(Matrix crossed) const = 0;

  Prior prior_;
  Vector weights_;  // of the residual from the trend
  Matrix trend_weights_;
  Cholesky trend_precision_;

 private:
  Matrix trend_error(const Matrix& crossed, const Matrix& trend) const;

  Index observations_;
  Vector coefficients_;
  double log_determinant_ = 0, squares_ = 0;
};

/// One Cholesky factorisation of the whole covariance.
class DensePosterior : public Posterior {
 public:
  DensePosterior(Prior prior, const Training& training);

  /// inverse(K) with the trend projected out.
  Matrix projected_inverse() const;
  /// inverse(K) times the residual from the trend.
  const Vector& weights() const { return weights_; }
  /// The residual of each value from its prediction by the others, and that residual's variance.
  std::pair<Vector, Vector> leave_one_out() const;

 private:
  Matrix cross(const Matrix& coordinates) const override {
    return prior_.covariance(coordinates_, coordinates, gradients_);
  }
  Matrix explained(Matrix crossed) const override { return factor_.whiten(std::move(crossed)); }

  Matrix coordinates_;
  bool gradients_;
  Cholesky factor_;
};

/// Exact for a product kernel on a lattice with equal noise: one small eigendecomposition for each input.
std::shared_ptr<const Posterior> kronecker_posterior(const Prior& prior, const Training& training);

/// Approximate, through `rank` inducing points: the fully independent conditional of Snelson and Ghahramani
/// (2006).
std::shared_ptr<const Posterior> low_rank_posterior(const Prior& prior, const Training& training, Index rank);

}  // namespace simsurf::kriging

#pragma once

#include <simsurf/metamodels/kriging/posterior.hpp>

namespace simsurf::kriging {

/// See low_rank_posterior.
class LowRankPosterior : public Posterior {
 public:
  LowRankPosterior(const Prior& prior, const Training& training, Index rank);

 private:
  Matrix cross(const Matrix& coordinates) const override { return prior_.covariance(inducing_, coordinates); }
  Matrix explained(Matrix crossed) const override { return explainer_ * crossed; }

  Matrix inducing_, explainer_;
};

}  // namespace simsurf::kriging

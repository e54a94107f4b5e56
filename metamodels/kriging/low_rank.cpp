#include <simsurf/core/stream.hpp>
#include <simsurf/metamodels/kriging/posterior.hpp>

namespace simsurf::kriging {
namespace {

class LowRankPosterior : public Posterior {
 public:
  LowRankPosterior(const Prior& prior, const Training& training, Index rank) : Posterior(prior, training) {
    constexpr Index kBlock = 1024;
    inducing_ = prior.coordinates(training.unit(
        sample(training.points(), rank, StreamAddress(0, Activity::fitting).stream()), Eigen::all));
    Matrix own = prior.lower_covariance(inducing_, false);
    own.diagonal() *= 1 + prior.jitter();
    const Cholesky root = Cholesky::regularised(own);

    // K = V'V + a diagonal that restores each point's variance. Woodbury's identity needs only these sums.
    const Matrix values = trend_and_values(training);
    const Vector noise = training.total_noise(prior);
    const Index m = inducing_.rows(), p = values.cols();
    Matrix sums = Matrix::Zero(m + p, m + p);
    double log_determinant = 0;
    for (Index first = 0; first < training.points(); first += kBlock) {
      const Index count = std::min(kBlock, training.points() - first);
      const Matrix coordinates = prior.coordinates(training.unit.middleRows(first, count));
      Matrix rows(count, m + p);
      rows << root.whiten(prior.covariance(inducing_, coordinates)).transpose(),
          values.middleRows(first, count);
      const Vector before = prior.variances(coordinates);
      const Array diagonal = (before - rows.leftCols(m).rowwise().squaredNorm()).cwiseMax(1e-10 * before) +
                             noise.segment(first, count);
      add_gram(diagonal.rsqrt().matrix().asDiagonal() * rows, sums);
      log_determinant += diagonal.log().sum();
    }
    mirror_lower(sums);
    Matrix vectors = sums.topLeftCorner(m, m);
    const Array gains = eigendecompose(vectors).cwiseMax(0);
    const Matrix moments = vectors.transpose() * sums.topRightCorner(m, p);
    const Matrix solved = (1 + gains).inverse().matrix().asDiagonal() * moments;
    const Matrix basis = root.back_substitute(vectors);
    explainer_ = (gains / (1 + gains)).sqrt().matrix().asDiagonal() * basis.transpose();
    finish(basis * solved, sums.bottomRightCorner(p, p) - moments.transpose() * solved,
           log_determinant + gains.log1p().sum());
  }

 private:
  Matrix cross(const Matrix& coordinates) const override { return prior_.covariance(inducing_, coordinates); }
  Matrix explained(Matrix crossed) const override { return explainer_ * crossed; }

  Matrix inducing_, explainer_;
};

}  // namespace

std::shared_ptr<const Posterior> low_rank_posterior(const Prior& prior, const Training& training,
                                                    Index rank) {
  return std::make_shared<LowRankPosterior>(prior, training, rank);
}

}  // namespace simsurf::kriging

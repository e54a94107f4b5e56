#include <simsurf/core/stream.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/kriging/low_rank.hpp>

namespace simsurf::kriging {

LowRankPosterior::LowRankPosterior(const Prior& prior, const Training& training, Index rank)
    : Posterior(prior, training) {
  constexpr Index kBlock = 1024;
  inducing_ = prior.coordinates(training.unit(
      sample(training.points(), rank, StreamAddress(0, Activity::fitting).stream()), Eigen::indexing::all));
  Matrix own = prior.lower_covariance(inducing_, false);
  own.diagonal() *= 1 + prior.jitter();
  const Cholesky root = Cholesky::regularised(own);

  // K = V'V + a diagonal that restores each point's variance. Woodbury's identity needs only these sums.
  const Matrix values = trend_and_values(training);
  const Vector noise = training.total_noise(prior);
  const Index m = inducing_.rows(), p = values.cols(), strands = m <= 1000 ? 8 : 1;
  std::vector<Matrix> parts(strands, Matrix::Zero(m + p, m + p));
  Vector logs = Vector::Zero(strands);
  parallel_for(strands, [&](Index strand) {
    for (Index first = strand * kBlock; first < training.points(); first += strands * kBlock) {
      const Index count = std::min(kBlock, training.points() - first);
      const Matrix coordinates = prior.coordinates(training.unit.middleRows(first, count));
      Matrix rows(count, m + p);
      rows << root.whiten(prior.covariance(inducing_, coordinates)).transpose(),
          values.middleRows(first, count);
      const Vector before = prior.variances(coordinates);
      const Array diagonal = (before - rows.leftCols(m).rowwise().squaredNorm()).cwiseMax(1e-10 * before) +
                             noise.segment(first, count);
      add_gram(diagonal.rsqrt().matrix().asDiagonal() * rows, parts[strand]);
      logs(strand) += diagonal.log().sum();
    }
  });
  Matrix& sums = parts[0];
  for (Index strand = 1; strand < strands; ++strand) sums += parts[strand];
  mirror_lower(sums);
  Matrix vectors = sums.topLeftCorner(m, m);
  const Array gains = eigendecompose(vectors).cwiseMax(0);
  const Matrix moments = vectors.transpose() * sums.topRightCorner(m, p);
  const Matrix solved = (1 + gains).inverse().matrix().asDiagonal() * moments;
  const Matrix basis = root.back_substitute(vectors);
  explainer_ = (gains / (1 + gains)).sqrt().matrix().asDiagonal() * basis.transpose();
  finish(basis * solved, sums.bottomRightCorner(p, p) - moments.transpose() * solved,
         logs.sum() + gains.log1p().sum());
}

std::shared_ptr<const Posterior> low_rank_posterior(const Prior& prior, const Training& training,
                                                    Index rank) {
  return std::make_shared<LowRankPosterior>(prior, training, rank);
}

}  // namespace simsurf::kriging

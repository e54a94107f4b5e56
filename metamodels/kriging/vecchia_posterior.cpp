#include <algorithm>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/kriging/vecchia.hpp>

namespace simsurf::kriging {
namespace {

constexpr Index kRank = 200;
constexpr Index kQueriesAtOnce = 64;

/// At most `most` of the points that are not among `rows`, which are in increasing order.
Training others(const Training& training, const std::vector<Index>& rows, Index most) {
  std::vector<Index> kept = sample(training.points(), most, StreamAddress(0, Activity::fitting).stream(1));
  std::erase_if(kept, [&](Index i) { return std::binary_search(rows.begin(), rows.end(), i); });
  return training.select(kept);
}

}  // namespace

VecchiaPosterior::VecchiaPosterior(const Prior& prior, const Training& training, Index neighbours,
                                   double freedom)
    : LowRankPosterior(prior, training, kRank),
      count_(neighbours),
      freedom_(freedom),
      coordinates_(prior.coordinates(training.unit)),
      residuals_(training.y),
      noise_(training.total_noise(prior)),
      neighbours_(coordinates_) {
  parallel_blocks(training.points(), 512, [&](Index begin, Index end) {
    residuals_.segment(begin, end - begin) -= Posterior::mean(training.unit.middleRows(begin, end - begin),
                                                              training.trend.middleRows(begin, end - begin));
  });
}

std::pair<Matrix, Vector> VecchiaPosterior::correct(const Matrix& unit, Point freedoms,
                                                    bool with_variance) const {
  const Matrix queries = prior_.coordinates(unit);
  Matrix corrections = Matrix::Zero(unit.rows(), std::ssize(freedoms));
  Vector variances(with_variance ? unit.rows() : 0);
  parallel_blocks(unit.rows(), kQueriesAtOnce, [&](Index begin, Index end) {
    const auto near = neighbours_.nearest(queries.middleRows(begin, end - begin), count_);
    for (Index q = begin; q < end; ++q) {
      const std::vector<Index>& rows = near[q - begin];
      const Matrix local = coordinates_(rows, Eigen::indexing::all),
                   signal = prior_.lower_covariance(local, false);
      const Vector cross = prior_.covariance(local, queries.row(q));
      const auto factorise = [&](double freedom) {
        Matrix covariance = signal;
        covariance.diagonal() = signal.diagonal() * (1 + prior_.jitter()) + noise_(rows) / freedom;
        return Cholesky::regularised(covariance);
      };
      for (Index k = 0; k < corrections.cols(); ++k)
        if (freedoms[k] > 0)
          corrections(q, k) = cross.dot(factorise(freedoms[k]).solve(residuals_(rows)).col(0));
      if (with_variance)
        variances(q) = std::max(prior_.variance - factorise(1).whiten(cross).squaredNorm(),
                                prior_.variance * prior_.jitter());
    }
  });
  return {corrections, variances};
}

Vector VecchiaPosterior::mean(const Matrix& unit, const Matrix& trend) const {
  if (freedom_ == 0) return Posterior::mean(unit, trend);
  return Posterior::mean(unit, trend) + correct(unit, std::vector{freedom_}, false).first.col(0);
}

std::pair<Vector, Vector> VecchiaPosterior::mean_and_variance(const Matrix& unit, const Matrix& trend) const {
  const auto [means, variances] = Posterior::mean_and_variance(unit, trend);
  const auto [corrections, local] = correct(unit, std::vector{freedom_}, true);
  // Each uses only part of what the data says, so each is at least the exact variance.
  return {means + corrections.col(0), variances.cwiseMin(local)};
}

double VecchiaPosterior::choose_freedom(const Prior& prior, const Training& training, Index neighbours,
                                        Stream stream) {
  constexpr Index kMostHeldOut = 600, kMostPoints = 50'000;
  const std::vector<double> freedoms{1, 0.2, 0.04, 0.008, 0.001, 0};
  const std::vector<Index> rows =
      sample(training.points(), std::min(kMostHeldOut, (training.points() + 4) / 5), stream);
  const Training held_out = training.select(rows);
  const VecchiaPosterior rest(prior, others(training, rows, kMostPoints), neighbours, 1);
  const Matrix errors = rest.correct(held_out.unit, freedoms, false).first.colwise() +
                        (rest.Posterior::mean(held_out.unit, held_out.trend) - held_out.y);
  const Array spread = held_out.total_noise(prior).array() +
                       errors.colwise().squaredNorm().minCoeff() / double(rows.size()) / 10 + 1e-200;
  Index best = 0;
  (spread.rsqrt().matrix().asDiagonal() * errors).colwise().squaredNorm().minCoeff(&best);
  return freedoms[best];
}

std::pair<Vector, Vector> residuals_by_neighbours(const Prior& prior, const Training& training,
                                                  const std::vector<Index>& rows, Index neighbours) {
  constexpr Index kMostPoints = 50'000;
  const Training held_out = training.select(rows);
  const auto [means, variances] = VecchiaPosterior(prior, others(training, rows, kMostPoints), neighbours, 1)
                                      .mean_and_variance(held_out.unit, held_out.trend);
  return {held_out.y - means, variances + held_out.total_noise(prior)};
}

}  // namespace simsurf::kriging

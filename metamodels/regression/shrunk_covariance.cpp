#include <algorithm>

#include <simsurf/core/error.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/metamodels/regression/shrunk_covariance.hpp>

namespace simsurf {

Matrix replication_departures(const Observations& data) {
  const Index count = data.replications[0];
  Matrix departures(count, data.size());
  for (Index i = 0; i < data.size(); ++i) {
    if (count < 2 || !data.has_values() || std::ssize(data.details[i].values) != count)
      throw InputError(
          "the covariance between points needs the same two or more replications, each with its value, at "
          "every point; complete the data or treat the noise as independent");
    departures.col(i) = view(data.details[i].values).array() - data.mean[i];
  }
  return departures;
}

ShrunkCorrelation::ShrunkCorrelation(const Observations& data) {
  Matrix scores = replication_departures(data);
  const auto count = double(scores.rows());
  for (Index i = 0; i < scores.cols(); ++i)
    if (const double norm = scores.col(i).norm(); norm > 0) scores.col(i) /= norm;
  correlation = gram(scores);
  // The intensity is the estimated variance of the off-diagonal entries over their sum of squares.
  const double squares = correlation.squaredNorm() - correlation.diagonal().squaredNorm();
  const double products = scores.rowwise().squaredNorm().squaredNorm() - scores.array().pow(4).sum();
  const double variance = count / (count - 1) * (products - squares / count);
  const double least = scores.rows() > scores.cols() ? 1e-6 : 1 / count;
  shrinkage = squares > 0 ? std::clamp(variance / squares, least, 1.0) : 1;
  correlation *= 1 - shrinkage;
  correlation.diagonal().setOnes();
}

Vector usable_variances(Point variances) {
  Tally known;
  double smallest = kInfinity;
  for (const double variance : variances) {
    if (!std::isnan(variance)) known.add(variance);
    if (variance > 0) smallest = std::min(smallest, variance);
  }
  Vector result = Vector::Ones(std::ssize(variances));
  for (Index i = 0; i < result.size() && smallest < kInfinity; ++i)
    result(i) =
        std::isnan(variances[i]) ? known.mean() : std::max({variances[i], smallest, 1e-12 * known.mean()});
  return result;
}

}  // namespace simsurf

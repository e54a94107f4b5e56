#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/metamodels/noise/variance_evidence.hpp>

namespace simsurf {

VarianceEvidence VarianceEvidence::of_replications(const Responses& responses) {
  VarianceEvidence evidence;
  for (Index i = 0; i < responses.size(); ++i) {
    if (responses.replications[i] < 2 || !(responses.variance[i] > 0)) continue;
    evidence.points.push_back(i);
    evidence.variances.push_back(responses.variance[i]);
    evidence.freedoms.push_back(double(responses.replications[i] - 1));
  }
  return evidence;
}

VarianceEvidence VarianceEvidence::of_residuals(const Responses& responses, const Vector& residuals) {
  const Array squares = residuals.array().square() * replication_counts(responses).array();
  // A residual that happens to be zero would have an endless logarithm.
  return {indices(responses.size()),
          to_std(squares.max(1e-6 * median(to_std(squares)) + 1e-12 * squares.mean() + 1e-200)),
          std::vector(responses.size(), 1.0)};
}

Vector VarianceEvidence::logs() const {
  Vector result(size());
  for (Index k = 0; k < size(); ++k)
    result(k) = std::log(variances[k] * freedoms[k] / 2) - digamma(freedoms[k] / 2);
  return result;
}

Vector VarianceEvidence::log_variances() const {
  return view(freedoms).unaryExpr([](double freedom) { return trigamma(freedom / 2); });
}

bool VarianceEvidence::is_outlier(Index k, double smoothed) const {
  // Twice the log likelihood ratio must be large, and so must the ratio itself, since skewed output scatters
  // sample variances far more than normal output does.
  const double ratio = variances[k] / smoothed;
  return (ratio > 30 || ratio < 1.0 / 30) && freedoms[k] * (ratio - 1 - std::log(ratio)) > 30;
}

double VarianceEvidence::calibration(const Vector& smoothed) const {
  double total = 0, weight = 0;
  for (Index k = 0; k < size(); ++k) {
    if (is_outlier(k, smoothed(points[k]))) continue;
    total += freedoms[k] * variances[k] / smoothed(points[k]);
    weight += freedoms[k];
  }
  return weight > 0 ? total / weight : 1;
}

void VarianceEvidence::restore_outliers(Vector& smoothed) const {
  for (Index k = 0; k < size(); ++k)
    if (freedoms[k] > 1 && is_outlier(k, smoothed(points[k]))) smoothed(points[k]) = variances[k];
}

Vector replication_counts(const Responses& responses) {
  return Eigen::Map<const Eigen::VectorX<Index>>(responses.replications.data(), responses.size())
      .cast<double>();
}

bool keeps_one_sign(const Responses& responses) {
  return (view(responses.mean).array() * view(responses.mean).mean() <= 0).count() * 10 <= responses.size();
}

std::pair<double, double> response_scale(const Responses& responses) {
  const Tally means(responses.mean);
  double noise = 0;
  for (Index i = 0; i < responses.size(); ++i)
    noise += std::fmax(responses.variance[i], 0) / double(responses.replications[i] * responses.size());
  const double spread = std::sqrt(std::fmax(means.variance(), noise));
  return {means.mean(), spread > 1e-14 * std::abs(means.mean()) && spread > 1e-140
                            ? spread
                            : 1e-6 * std::abs(means.mean()) + 1e-100};
}

}  // namespace simsurf

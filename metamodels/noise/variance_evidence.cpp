#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/metamodels/noise/variance_evidence.hpp>

namespace simsurf {
namespace {

/// From the median absolute deviation, scaled for normal runs.
double bulk_variance(std::vector<double> values) {
  constexpr double kNormalDeviation = 0.6745;
  if (values.empty()) return 0;
  const double middle = median(values);
  for (double& value : values) value = std::abs(value - middle);
  return square(median(std::move(values)) / kNormalDeviation);
}

}  // namespace

VarianceEvidence VarianceEvidence::of_replications(const Responses& responses) {
  VarianceEvidence evidence;
  std::vector<double> shares;
  for (Index i = 0; i < responses.size(); ++i) {
    if (responses.replications[i] < 2 || !(responses.variance[i] > 0)) continue;
    evidence.points.push_back(i);
    evidence.variances.push_back(responses.variance[i]);
    evidence.freedoms.push_back(double(responses.replications[i] - 1));
    if (!responses.has_values()) continue;
    evidence.bulk_variances.push_back(bulk_variance(responses.details[i].values));
    shares.push_back(evidence.bulk_variances.back() / responses.variance[i]);
  }
  if (!shares.empty()) evidence.usual_bulk_share = median(std::move(shares));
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

bool VarianceEvidence::stands_apart(Index k, double smoothed) const {
  // The point's ordinary runs must differ from the others' by this factor in variance.
  constexpr double kApart = 5;
  // Without the runs' values, a variance is believed if it rests on this many, or if so few points have one
  // that there is nothing better.
  constexpr double kFirmFreedom = 30;
  constexpr Index kFewestToPool = 10;
  if (!is_outlier(k, smoothed)) return false;
  if (trusts_outliers) return true;
  if (freedoms[k] <= 1) return false;
  if (bulk_variances.empty()) return freedoms[k] >= kFirmFreedom || size() < kFewestToPool;
  return variances[k] > smoothed ? bulk_variances[k] > kApart * smoothed
                                 : kApart * variances[k] < usual_bulk_share * smoothed;
}

double VarianceEvidence::calibration(const Vector& smoothed) const {
  double total = 0, weight = 0;
  for (Index k = 0; k < size(); ++k) {
    if (stands_apart(k, smoothed(points[k]))) continue;
    total += freedoms[k] * variances[k] / smoothed(points[k]);
    weight += freedoms[k];
  }
  return weight > 0 ? total / weight : 1;
}

VarianceEvidence::Calibration VarianceEvidence::calibration_with_floor(const Vector& smoothed) const {
  std::vector<Index> pooled = indices(size());
  std::erase_if(pooled, [&](Index k) { return stands_apart(k, smoothed(points[k])); });
  if (std::none_of(pooled.begin(), pooled.end(), [&](Index k) { return is_outlier(k, smoothed(points[k])); }))
    return {calibration(smoothed), 0};
  const Array seen = view(variances)(pooled), weights = view(freedoms)(pooled);
  const Array shape = smoothed(simsurf::select(points, pooled));
  // Each share of the variance that could be level is judged by the gamma quasi-likelihood, which aims at the
  // mean variance whatever the tails.
  Array shares(10);
  shares << 0, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.25, 0.5, 0.75, 1;
  const auto blended = [&](double share) -> Array { return (1 - share) * shape + share * shape.mean(); };
  const auto level = [&](double share) { return (weights * seen / blended(share)).sum() / weights.sum(); };
  Array deviances(shares.size());
  double dispersion = kInfinity;
  for (Index s = 0; s < shares.size(); ++s) {
    const Array fitted = level(shares(s)) * blended(shares(s));
    deviances(s) = (weights * fitted.log()).sum();
    dispersion = std::min(dispersion, (weights * (seen / fitted - 1).square()).mean() / 2);
  }
  const Array chances = ((deviances.minCoeff() - deviances) / (2 * std::max(dispersion, 1.0))).exp();
  const double share = (chances * shares).sum() / chances.sum();
  return {level(share) * (1 - share), level(share) * share * shape.mean()};
}

VarianceEvidence VarianceEvidence::select(std::span<const Index> chosen) const {
  return {simsurf::select(points, chosen),
          simsurf::select(variances, chosen),
          simsurf::select(freedoms, chosen),
          bulk_variances.empty() ? bulk_variances : simsurf::select(bulk_variances, chosen),
          usual_bulk_share,
          trusts_outliers};
}

void VarianceEvidence::restore_outliers(Vector& smoothed) const {
  for (Index k = 0; k < size(); ++k)
    if (freedoms[k] > 1 && stands_apart(k, smoothed(points[k]))) smoothed(points[k]) = variances[k];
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

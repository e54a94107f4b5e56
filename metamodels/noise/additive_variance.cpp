#include <simsurf/core/stream.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/noise/additive_variance.hpp>
#include <simsurf/metamodels/noise/stated_noise.hpp>
#include <simsurf/metamodels/series/legendre.hpp>

namespace simsurf {
namespace {
constexpr Index kDegree = 3;
}  // namespace

AdditiveVariance::AdditiveVariance(const Observations& data, const VarianceEvidence& evidence)
    : coefficients_(data.dimension(), kDegree + 1) {
  if (evidence.size() == 0) return;
  const std::vector<Index> chosen =
      sample(evidence.size(), std::clamp<Index>(2'000'000 / data.dimension(), 2000, 20'000),
             StreamAddress(0, Activity::fitting).stream());
  VarianceEvidence some = evidence.select(chosen);
  const Points points = data.points->select(some.points);
  const Matrix unit = view(data.domain.to_unit(points.table()));
  // The constant allows for the scatter that the model itself leaves.
  Vector weights = (some.log_variances().array() + 0.1).inverse();
  weights /= weights.sum();
  const Vector logs = some.logs();
  double intercept = weights.dot(logs);
  Vector residual = logs.array() - intercept;
  const double threshold = std::max(2 * std::log(double(kDegree * data.dimension())), 4.0),
               effective = 1 / weights.squaredNorm();

  // Backfitting, with each coefficient shrunk by the garrote.
  for (int pass = 0; pass < 5 && effective > 6 && !data.even_noise; ++pass)
    for (Index j = 0; j < data.dimension(); ++j) {
      const Matrix terms = legendre(unit.col(j), kDegree);
      for (Index k = 1; k <= kDegree; ++k) {
        const double centre = weights.dot(terms.col(k));
        const Vector term = terms.col(k).array() - centre;
        const double spread = weights.dot(term.cwiseAbs2());
        if (spread < 1e-8) continue;
        const double old = coefficients_(j, k), raw = old + weights.dot(term.cwiseProduct(residual)) / spread;
        const double error = weights.dot(residual.cwiseAbs2()) / spread / effective;
        coefficients_(j, k) = square(raw) > threshold * error ? raw - threshold * error / raw : 0;
        residual -= (coefficients_(j, k) - old) * term;
        intercept -= (coefficients_(j, k) - old) * centre;
      }
    }
  // Away from the data it stays near the range that was fitted.
  least_log_ = (logs - residual).minCoeff() - intercept - 1;
  most_log_ = (logs - residual).maxCoeff() - intercept + 1;
  level_ = std::exp(intercept);
  some.points = indices(some.size());
  const auto [factor, floor] = some.calibration_with_floor((*this)(points, data.domain));
  level_ *= factor;
  floor_ = floor;
}

Vector AdditiveVariance::operator()(const Points& x, const Domain& domain) const {
  Vector result = Vector::Constant(x.size(), floor_);
  if (level_ == 0) return result;
  require_consistent(coefficients_.rows() == domain.dimension() && coefficients_.columns() == kDegree + 1,
                     "coefficients");
  parallel_blocks(x.size(), 1024, [&](Index begin, Index end) {
    std::vector<Index> rows = indices(end - begin);
    for (Index& row : rows) row += begin;
    const Table unit = domain.to_unit(x.select(rows).table());
    Vector logs = Vector::Zero(end - begin);
    for (Index j = 0; j < unit.columns(); ++j)
      if (!view(coefficients_.row(j)).isZero(0))
        logs += legendre(view(unit).col(j), kDegree) * view(coefficients_.row(j));
    result.segment(begin, end - begin) = floor_ + level_ * logs.array().max(least_log_).min(most_log_).exp();
  });
  return result;
}

Vector AdditiveVariance::at_design(const Observations& data, const VarianceEvidence& evidence) const {
  Vector result = (*this)(*data.points, data.domain);
  if (!data.even_noise) evidence.restore_outliers(result);
  return result;
}

Vector smoothed_mean_variances(const Observations& data) {
  const VarianceEvidence evidence =
      lacks_replications(data) ? VarianceEvidence() : VarianceEvidence::of_replications(data);
  return AdditiveVariance(data, evidence).at_design(data, evidence).cwiseQuotient(replication_counts(data));
}

Archive AdditiveVariance::archive() const {
  Archive archive;
  archive.put("levels", std::vector{level_, least_log_, most_log_});
  archive.put("coefficients", coefficients_);
  if (floor_ > 0) archive.put("floor", floor_);
  return archive;
}

AdditiveVariance AdditiveVariance::from_archive(const Archive& archive) {
  const std::vector<double> levels = archive.numbers("levels", 3);
  AdditiveVariance result;
  result.level_ = levels[0];
  result.least_log_ = levels[1];
  result.most_log_ = levels[2];
  result.floor_ = archive.has("floor") ? archive.number("floor") : 0;
  result.coefficients_ = archive.table("coefficients");
  return result;
}

}  // namespace simsurf

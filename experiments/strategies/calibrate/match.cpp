#include <algorithm>
#include <numbers>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/experiments/strategies/calibrate/match.hpp>
#include <simsurf/experiments/strategies/optimise/surrogates.hpp>

namespace simsurf::calibrate {
namespace {

/// No law with one peak has over 5% beyond three standard deviations (Pukelsheim 1994).
constexpr double kLeastCutoff = 3;
/// With many targets the cutoff grows, so that normal errors pass it no more often than this.
constexpr double kFalseRulingOut = 0.003;
/// A point is ruled out if it surely gives the observation's kind of run less often than this.
constexpr double kLeastAdmission = 0.02;
/// The correlations shrink by this, and by the targets' number over the runs', so that no combination of the
/// targets is taken as exact.
constexpr double kLeastShrinkage = 0.02;

/// What one observation says, given a normal forecast of it.
struct Update {
  double log_density;
  double shift;      // of the mean, in standard deviations
  double shrinkage;  // the share of the variance that goes
};

double normal_density(double z) { return std::exp(-square(z) / 2) / std::sqrt(2 * std::numbers::pi); }

Update observed(const Target& target, double mean, double sd) {
  constexpr double kLeastMass = 1e-12;
  const double low = (target.lower - mean) / sd, high = (target.upper - mean) / sd;
  if (!target.is_interval()) return {-square(low) / 2 - std::log(sd), low, 1};
  const double mass = low > 0 ? normal_cdf(-low) - normal_cdf(-high) : normal_cdf(high) - normal_cdf(low);
  if (!(mass > kLeastMass)) {
    const double nearest = std::clamp(0.0, low, high);
    return {-square(nearest) / 2 + std::log(std::min(high - low, 1 / std::abs(nearest)) * normal_density(0)),
            nearest, 1};
  }
  const double shift = (normal_density(low) - normal_density(high)) / mass;
  return {
      std::log(mass), shift,
      std::clamp(square(shift) + (high * normal_density(high) - low * normal_density(low)) / mass, 0.0, 1.0)};
}

}  // namespace

Match::Match(const Domain& domain, const Calibration& calibration, const TargetRuns& runs, bool has_noise,
             Memory& memory)
    : domain_(domain), fits_(calibration.targets.size()) {
  const Matrix at = features(runs.x);
  const Vector shares = Vector::NullaryExpr(
      at.rows(), [&](Index i) { return double(runs.admitted[i].rows()) / runs.counts[i]; });
  memory.resize(targets() + 1);
  parallel_for(targets() + 1, [&](Index k) {
    if (k < targets()) {
      fits_[k] = std::make_unique<const TargetFit>(calibration.targets[k], k, runs, at, has_noise, memory[k]);
    } else if (shares.minCoeff() < 1) {
      admission_ = std::make_unique<const Emulator>(
          Emulator::Data{at, shares, view(runs.counts), Vector::Ones(at.rows()), Vector::Zero(at.rows()),
                         runs.blocks, 0.5},
          memory[k]);
      memory[k] = admission_->parameters();
    }
  });

  Array weights = fit(0).weights();
  for (Index k = 1; k < targets(); ++k) weights = weights.min(fit(k).weights());
  Matrix errors(weights.size(), targets());
  for (Index k = 0; k < targets(); ++k)
    errors.col(k) = (weights.sqrt() * fit(k).held_out_errors()).matrix().normalized();
  const double runs_in_effect = square(weights.sum()) / weights.square().sum();
  correlations_ = gram(errors) * std::max(1 - kLeastShrinkage - double(targets()) / runs_in_effect, 0.0);
  correlations_.diagonal().setOnes();
}

Matrix Match::features(const Table& x) const {
  return search::features_in(domain_, x, Array::Zero(x.columns()), Array::Ones(x.columns()));
}

Array Match::chances(const Table& x) const {
  if (!admission_) return Array::Ones(x.rows());
  const auto [means, sds] = admission_->mean_and_sd(features(x));
  return (means.array() / (1 + sds.array().square()).sqrt()).unaryExpr(&normal_cdf);
}

double Match::cutoff() const {
  return std::max(kLeastCutoff, normal_quantile(1 - kFalseRulingOut / 2 / double(targets())));
}

Array Match::excesses(const Table& x, const std::vector<Index>& chosen) const {
  const Matrix at = features(x);
  Array worst = Array::Constant(x.rows(), -cutoff());
  for (const Index k : chosen) worst = worst.max(fit(k).implausibilities(fit(k).at(at)) - cutoff());
  if (!admission_) return worst;
  const auto [means, sds] = admission_->mean_and_sd(at);
  return worst.max(normal_quantile(kLeastAdmission) - means.array() - sds.array());
}

Vector Match::log_likelihoods(const Table& x, Vector* misfits) const {
  const Matrix at = features(x);
  Matrix means(targets(), x.rows()), sds = means;
  parallel_for(targets(), [&](Index k) {
    const TargetFit::Forecast forecast = fit(k).at(at);
    means.row(k) = forecast.means;
    sds.row(k) = fit(k).variances(forecast).sqrt();
  });
  Vector logs = chances(x).max(1e-300).log(), squares = Vector::Zero(x.rows()), mean, pull;
  Matrix covariance;
  for (Index i = 0; i < x.rows(); ++i) {
    mean = means.col(i);
    covariance = sds.col(i).asDiagonal() * correlations_ * sds.col(i).asDiagonal();
    // One target at a time: what it turned out to be moves what is expected of the others.
    for (Index k = 0; k < targets(); ++k) {
      const double sd = std::sqrt(std::max(covariance(k, k), 0.0) + square(fit(k).target().sd));
      const Update update = observed(fit(k).target(), mean(k), sd);
      logs(i) += update.log_density;
      squares(i) += square(update.shift);
      pull = covariance.col(k) / sd;
      mean += update.shift * pull;
      covariance -= update.shrinkage * pull.lazyProduct(pull.transpose());
    }
  }
  if (misfits != nullptr) *misfits = squares;
  return logs;
}

}  // namespace simsurf::calibrate

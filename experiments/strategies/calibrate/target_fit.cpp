#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/strategies/calibrate/target_fit.hpp>

namespace simsurf::calibrate {
namespace {

/// The scale is chosen on so many of the latest points; and with more than so many, a fit is only adjusted.
constexpr Index kPointsToChooseScale = 80, kMostForThoroughFit = 200;
/// In log likelihood. Points that lie close together cannot tell scales apart, and then the plain one is
/// best.
constexpr double kCostOfBending = 2;
/// A target with no stated error is taken to have this part of the runs' typical distance from their median.
constexpr double kLeastErrorShare = 0.01;
/// Runs whose means are further from the target than so many standard deviations count for this much.
constexpr double kNearSds = 3.5, kFarWeight = 0.1;
/// The prior standard deviation of all the spread's slopes together, and how far they may move its logarithm.
constexpr double kSpreadPriorSd = 1.2, kMostSpreadChange = 2.5;

std::vector<double> all_values(const TargetRuns& runs, Index number) {
  std::vector<double> values;
  for (const Table& own : runs.admitted)
    for (Index r = 0; r < own.rows(); ++r) values.push_back(own(r, number));
  return values;
}

double typical_distance(std::vector<double> values, double from) {
  for (double& value : values) value = std::abs(value - from);
  return values.empty() ? 0 : median(values);
}

/// None; one that compresses what is far from the target; and for what is never negative, nearly a logarithm.
/// Each is about straight over the observation's own error.
std::vector<search::Warp> scales_for(const Target& target, const std::vector<double>& values,
                                     bool keeps_mean) {
  constexpr double kErrorsStraight = 8, kDistancesStraight = 4, kErrorsBelowLog = 3, kLogStart = 0.125;
  const double error = std::max(target.sd, (target.upper - target.lower) / 4);
  const std::vector<double> latest(values.begin() + std::ssize(values) / 2, values.end());
  std::vector<search::Warp> warps{
      {},
      {target.value(),
       (keeps_mean ? 2 : 1) *
           std::max(kErrorsStraight * error, kDistancesStraight * typical_distance(latest, target.value()))}};
  if (std::ranges::min(values) >= 0 && !keeps_mean)
    warps.push_back({0, std::max(kLogStart * std::abs(target.value()), kErrorsBelowLog * error)});
  return warps;
}

/// Of the points from `first` on, and of at most `most` of each one's runs.
Emulator::Data emulator_data(const TargetRuns& runs, Index number, const Matrix& features,
                             const search::Warp& warp, Index first, Index most, bool has_noise) {
  search::SampleMeans data;
  for (Index i = first; i < runs.x.rows(); ++i) {
    std::vector<double> values = runs.admitted[i].column(number);
    values.resize(std::min(std::ssize(values), most));
    std::ranges::transform(values, values.begin(), warp);
    if (!values.empty()) data.add(values, i, runs.blocks[i]);
  }
  return {features(data.points, Eigen::indexing::all),
          view(data.means),
          view(data.counts),
          Vector::Ones(std::ssize(data.means)),
          view(data.scatters),
          data.blocks,
          {},
          !has_noise};
}

/// The one under which the latest single runs are likeliest.
std::size_t likeliest_scale(const std::vector<search::Warp>& warps, const TargetRuns& runs, Index number,
                            const Matrix& features, bool has_noise) {
  Index first = runs.x.rows();
  for (Index found = 0; first > 0 && found < kPointsToChooseScale;)
    found += Index(runs.admitted[--first].rows() > 0);
  const Vector plain = emulator_data(runs, number, features, {}, first, 1, has_noise).y;
  std::pair<double, std::size_t> best{kInfinity, 0};
  for (std::size_t k = 0; k < warps.size() && plain.maxCoeff() > plain.minCoeff(); ++k) {
    const Emulator emulator(emulator_data(runs, number, features, warps[k], first, 1, has_noise), {});
    const double stretch =
        plain.unaryExpr([&](double value) { return std::log(warps[k].slope(value)); }).sum();
    best = std::min(best, {emulator.misfit() - stretch + (k > 0 ? kCostOfBending : 0), k});
  }
  return best.second;
}

}  // namespace

TargetFit::TargetFit(const Target& target, Index number, const TargetRuns& runs, const Matrix& features,
                     bool has_noise, std::vector<double>& memory)
    : target_(target), has_noise_(has_noise) {
  constexpr double kTiny = 1e-9;
  const std::vector<double> values = all_values(runs, number);
  const double spread = typical_distance(values, median(values));
  if (target.sd == 0 && !target.is_interval()) target_.sd = kLeastErrorShare * spread;
  target_.sd = std::max(target_.sd, kTiny * (std::abs(target.value()) + spread) + 1e-100);
  constant_ = values[0];
  errors_ = Array::Zero(std::ssize(values));
  weights_ = Array::Ones(std::ssize(values));
  if (!(Tally(values).variance() > 0)) return;

  const std::vector<search::Warp> warps = scales_for(target_, values, has_noise && target.of_mean);
  const std::size_t chosen = likeliest_scale(warps, runs, number, features, has_noise);
  warp_ = warps[chosen];
  // The memory is the scale's number, and then the emulator's parameters.
  const bool is_same_scale = !memory.empty() && memory[0] == double(chosen);
  Emulator::Data data = emulator_data(runs, number, features, warp_, 0, std::ssize(values), has_noise);
  const bool is_quick = is_same_scale && data.y.size() > kMostForThoroughFit;
  emulator_ = std::make_unique<Emulator>(
      std::move(data), memory.empty() ? memory : std::vector(memory.begin() + 1, memory.end()),
      is_quick ? Emulator::Effort::quick : Emulator::Effort::thorough);
  memory = emulator_->parameters();
  memory.insert(memory.begin(), double(chosen));
  target_.sd *= warp_.slope(target.value());
  target_.lower = warp_(target.lower);
  target_.upper = warp_(target.upper);
  learn_spread(runs, number, features);
}

Matrix TargetFit::spread_terms(const Matrix& features, const Array& means) const {
  Matrix terms(features.rows(), features.cols() + 2);
  terms << features, means.matrix(), (means - target_.value()).abs().matrix();
  if (term_centres_.size() == 0) return terms;
  return (terms.array().rowwise() - term_centres_.transpose()).rowwise() / term_scales_.transpose();
}

/// The emulator has one level of noise, and may be too sure. A gamma regression of the squared errors of
/// held-out runs corrects both, above all near the target.
void TargetFit::learn_spread(const TargetRuns& runs, Index number, const Matrix& features) {
  constexpr int kScoringSteps = 25;
  const Vector errors = emulator_->held_out_errors(), sds = emulator_->held_out_sds(),
               noises = emulator_->noises(features);
  std::vector<Index> rows;
  Array means(errors_.size()), variances = means;
  for (Index i = 0, fitted = 0; i < runs.x.rows(); ++i) {
    if (runs.admitted[i].rows() == 0) continue;
    const Array values = view(runs.admitted[i].column(number)).unaryExpr(warp_);
    const auto at = Eigen::seqN(std::ssize(rows), values.size());
    means(at) = values.mean() - errors(fitted) * sds(fitted);
    variances(at) = square(sds(fitted)) + noises(i) * (1 - 1 / double(values.size()));
    errors_(at) = (values - means(at)) / variances(at).sqrt();
    rows.insert(rows.end(), values.size(), i);
    ++fitted;
  }
  points_ = select(runs.numbers, rows);
  const Array gaps = (target_.lower - means).max(means - target_.upper);
  weights_ = (gaps < kNearSds * (variances + square(target_.sd)).sqrt()).select(weights_, kFarWeight);

  const Matrix at = features(rows, Eigen::indexing::all), raw = spread_terms(at, means);
  const Vector shares = weights_ / weights_.sum();
  term_centres_ = raw.transpose() * shares;
  // Noise changes over the distances of the whole region, which the first runs span, however close the rest
  // lie.
  const Matrix first = raw.topRows((raw.rows() + 3) / 4);
  term_scales_ = (first.rowwise() - first.colwise().mean()).cwiseAbs2().colwise().mean().cwiseSqrt();
  term_scales_ = (term_scales_ > 0).select(term_scales_, 1);
  Matrix terms(at.rows(), raw.cols() + 1);
  terms << Vector::Ones(at.rows()), spread_terms(at, means);
  Vector precisions = Vector::Constant(terms.cols(), double(raw.cols()) / square(kSpreadPriorSd));
  precisions(0) = 0;
  const Cholesky information = Cholesky::regularised(
      terms.transpose() * (weights_ / 2).matrix().asDiagonal() * terms + Matrix(precisions.asDiagonal()));
  const Array squares = errors_.square() + 1e-12;
  spread_ = Vector::Zero(terms.cols());
  spread_(0) = std::log(shares.dot(squares.matrix()));
  const auto logs = [&] {
    return Array(
        (terms * spread_).array().max(spread_(0) - kMostSpreadChange).min(spread_(0) + kMostSpreadChange));
  };
  for (int step = 0; step < kScoringSteps; ++step) {
    const Vector slopes = terms.transpose() * (weights_ * (squares * (-logs()).exp() - 1) / 2).matrix(),
                 change = information.solve(slopes - precisions.cwiseProduct(spread_));
    // Half steps, since the information is only that expected of normal errors.
    spread_ += change / std::max(2.0, 4 * change.cwiseAbs().maxCoeff());
  }
  if (has_noise_) errors_ *= (-logs() / 2).exp();
}

TargetFit::Forecast TargetFit::at(const Matrix& features) const {
  const Array zeros = Array::Zero(features.rows());
  if (!emulator_) return {zeros + constant_, zeros, zeros};
  const auto [means, sds] = emulator_->mean_and_sd(features);
  const Array changes = spread_terms(features, means) * spread_.tail(spread_.size() - 1),
              factors = (spread_(0) + changes.max(-kMostSpreadChange).min(kMostSpreadChange)).exp(),
              noises = emulator_->noises(features);
  // Without noise, what the emulator takes as such is detail that it cannot follow.
  if (!has_noise_) return {means, (sds.array().square() + noises) * factors.max(1), zeros};
  return {means, sds.array().square() * factors.max(1), noises * factors};
}

Array TargetFit::variances(const Forecast& forecast) const {
  return target_.of_mean ? forecast.doubts : Array(forecast.doubts + forecast.noises);
}

Array TargetFit::implausibilities(const Forecast& forecast) const {
  return (target_.lower - forecast.means).max(forecast.means - target_.upper).max(0) /
         (variances(forecast) + square(target_.sd)).sqrt();
}

Index TargetFit::outlier(const std::function<bool(Index)>& allows) const {
  std::pair<double, Index> worst{kNearSds, -1};
  for (std::size_t r = 0; r < points_.size(); ++r)
    if (allows(points_[r])) worst = std::max(worst, {std::abs(errors_(Index(r))), points_[r]});
  return worst.second;
}

}  // namespace simsurf::calibrate

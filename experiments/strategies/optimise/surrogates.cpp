#include <algorithm>
#include <numeric>

#include <simsurf/analysis/inference/intervals.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/experiments/strategies/optimise/surrogates.hpp>

namespace simsurf::search {
namespace {

/// The margins of a recommendation. They trade the gap to the optimum against limits that the check cannot
/// show.
struct Caution {
  double objective_sds = 0.3;    // of the emulator's doubt, so that of equals the better known wins
  double limit_sds = 1.3;        // a limit is then kept nine times in ten
  double least_survival = 0.55;  // just on the working side of the edge between two samples
  /// Of the check's standard error. A longer check can afford to be surer of passing, since its margin costs
  /// less.
  static double check_errors(double checks) { return std::clamp(std::log2(checks) - 2.5, 0.8, 3.0); }
};
constexpr Caution kCaution;

/// The chance at which a point passes a check of so many runs four times in five. If no point could pass,
/// half the limit.
double chance_that_passes(double allowed, double checks, double confidence) {
  constexpr double kPassing = 0.8;
  if (share_interval(0, Index(checks), confidence).upper > allowed) return allowed / 2;
  // On the arcsine scale a share's standard error is the same at every chance.
  const double angle =
      std::asin(std::sqrt(allowed)) -
      (normal_quantile((1 + confidence) / 2) + normal_quantile(kPassing)) / (2 * std::sqrt(checks));
  return std::max(square(std::sin(std::max(angle, 0.0))), -std::log(kPassing) / checks);
}

/// The value above which the objective is a penalty: the first gap that is hundreds of times the spread of
/// all below it. Those must include some of the first samples, since later ones gather at the optimum.
double penalty_level(const std::vector<Sample>& samples) {
  constexpr double kSpreads = 300;
  constexpr Index kLeastEarly = 3, kEarly = 8;
  std::vector<std::pair<double, Index>> means;
  for (Index i = 0; i < std::ssize(samples); ++i)
    if (const double mean = Tally(samples[i].known(0)).mean(); !std::isnan(mean)) means.emplace_back(mean, i);
  std::ranges::sort(means);
  double level = kInfinity;
  std::set<Index> early;
  for (std::size_t k = 0; k + 1 < means.size() && level == kInfinity; ++k) {
    if (means[k].second < std::max(kEarly, std::ssize(samples) / 4))
      early.insert(samples[means[k].second].point);
    const double spread = means[k].first - means[0].first;
    if (std::ssize(early) >= kLeastEarly && spread > 0 &&
        means[k + 1].first - means[k].first > kSpreads * spread)
      level = std::midpoint(means[k].first, means[k + 1].first);
  }
  // Where one point has runs on both sides, it is a rare loss, which belongs in the mean.
  std::map<Index, bool> is_above;
  for (const Sample& sample : level < kInfinity ? std::span(samples) : std::span<const Sample>())
    for (const double value : sample.known(0))
      if (is_above.try_emplace(sample.point, value > level).first->second != (value > level))
        return kInfinity;
  return level;
}

}  // namespace

Surrogates::Surrogates(const Evidence& evidence, const std::vector<Sample>& samples,
                       const std::vector<Sample>& all, std::vector<std::vector<double>>& parameters,
                       bool local)
    : evidence_(evidence),
      local_(local),
      fits_(evidence.criteria()),
      ingredients_(criteria()),
      fitted_points_(criteria()),
      constants_(criteria(), -1),
      thresholds_(criteria(), 0),
      attainable_(criteria(), -kInfinity) {
  Table points(0, evidence.domain().dimension());
  for (const Sample& sample : samples) points.append(evidence.x(sample.point));
  const Matrix unit = view(evidence.domain().to_unit(points));
  lowest_ = unit.colwise().minCoeff();
  widths_ = unit.colwise().maxCoeff().transpose().array() - lowest_;
  widths_ = (widths_ > 0).select(widths_, 1);
  sampled_ = features(points, evidence.failure_rate());

  const double penalty =
      evidence.is_exact(0) || evidence.aims_at_target(0) ? kInfinity : penalty_level(samples);
  const auto is_penalised = [&](const Sample& sample) { return Tally(sample.known(0)).mean() > penalty; };
  working_ = Array::NullaryExpr(std::ssize(samples), [&](Index i) {
    if (is_penalised(samples[i])) return 0.0;
    return evidence.fails_by_chance() ? 1.0
                                      : (view(samples[i].values.back()).array() < 0).cast<double>().mean();
  });
  std::vector<Sample> usable = samples;
  std::erase_if(usable, is_penalised);

  // The criteria's memories are followed by their ingredients'.
  std::vector<Index> firsts{criteria()};
  for (Index c = 0; c < criteria(); ++c) firsts.push_back(firsts.back() + evidence.targeted_means(c));
  parameters.resize(firsts.back());
  parallel_for(criteria(), [&](Index c) {
    if (evidence.is_exact(c)) return;
    const std::optional<double> allowed = evidence.allowed_chance(c);
    fit(c, allowed ? all : usable, parameters[c]);
    if (!emulator(c)) return;
    if (allowed) set_threshold(c, *allowed, all);
    fit_ingredients(c, usable, std::span(parameters).subspan(firsts[c], firsts[c + 1] - firsts[c]));
  });
}

void Surrogates::set_threshold(Index criterion, double allowed, const std::vector<Sample>& samples) {
  constexpr double kSlack = 0.05;
  Table points(0, evidence_.domain().dimension());
  for (const Sample& sample : samples) points.append(evidence_.x(sample.point));
  const Matrix at = features(points, criterion);
  const Array means = emulator(criterion)->mean(at), sds = emulator(criterion)->sd(at);
  const bool depends_on_inputs = (means - sds).maxCoeff() > (means + sds).minCoeff();
  const Array cautious = means + kCaution.limit_sds * sds;
  attainable_[criterion] = (depends_on_inputs ? cautious.minCoeff() : cautious.maxCoeff()) + kSlack;
  thresholds_[criterion] = normal_quantile(allowed);
  // A model that fails too often everywhere still has a best point.
  if (evidence_.is_failure_rate(criterion) &&
      (!depends_on_inputs || (means - sds).minCoeff() > thresholds_[criterion]))
    thresholds_[criterion] = std::max(thresholds_[criterion], attainable_[criterion]);
}

Matrix Surrogates::features_at(const std::vector<Index>& points, Index criterion) const {
  return features(evidence_.log().points().select_rows(points), criterion);
}

void Surrogates::fit(Index criterion, const std::vector<Sample>& samples, std::vector<double>& memory) {
  SampleMeans data;
  for (const Sample& sample : samples)
    if (const std::vector<double> values = sample.known(criterion); !values.empty())
      data.add(values, sample.point, sample.block);
  if (data.means.empty()) return;
  constants_[criterion] = data.means[0];
  fitted_points_[criterion] = data.points;
  const Matrix at = features_at(data.points, criterion);
  const std::optional<double> allowed = evidence_.allowed_chance(criterion);
  if (!allowed) {
    // Failures are a step, which only noise lets an emulator smooth over.
    const bool exact = evidence_.is_deterministic() && !evidence_.is_failure_rate(criterion);
    fits_[criterion] =
        fit_warped(at, data, {criterion == 0, exact, local_ || evidence_.is_deterministic()}, memory);
    return;
  }
  if (std::ranges::none_of(samples, [&](const Sample& sample) { return sample.events(criterion) > 0; }))
    return;
  const Array counts = view(data.counts), events = ((view(data.means).array() + *allowed) * counts).round();
  // Runs that share a stream may share its event, so they count for less than so many separate ones.
  const Array weights = Array::NullaryExpr(events.size(), [&](Index i) {
    return data.blocks[i] < 0
               ? counts(i)
               : counts(i) / std::sqrt(double(std::ranges::count(data.blocks, data.blocks[i])));
  });
  fits_[criterion].emulator =
      std::make_unique<Emulator>(Emulator::Data{at, events / counts, weights, Vector::Ones(events.size()),
                                                view(data.scatters), data.blocks, allowed},
                                 memory);
  memory = emulator(criterion)->parameters();
}

void Surrogates::fit_ingredients(Index criterion, const std::vector<Sample>& samples,
                                 std::span<std::vector<double>> memories) {
  for (Index k = 0; k < std::ssize(memories); ++k) {
    SampleMeans data;
    double least = kInfinity, origin = 0;
    for (const Sample& sample : samples) {
      if (sample.arguments[criterion].rows() == 0) continue;
      data.add(sample.arguments[criterion].column(k), sample.point, sample.block);
      if (const double value = Tally(sample.known(criterion)).mean(); value < least)
        std::tie(least, origin) = std::pair(value, data.means.back());
    }
    for (double& mean : data.means) mean -= origin;
    ingredients_[criterion].push_back({fit_warped(features_at(data.points, criterion), data,
                                                  {false, evidence_.is_deterministic(), local_}, memories[k]),
                                       origin});
  }
}

Vector Surrogates::of_ingredients(const Table& x, Index criterion, bool gives_sd) const {
  const std::vector<Ingredient>& parts = ingredients_[criterion];
  const Matrix at = features(x, criterion);
  Matrix means = Matrix::Zero(x.rows(), std::ssize(parts)), sds = means;
  for (Index k = 0; k < means.cols(); ++k) {
    if (!parts[k].fit.emulator) continue;
    means.col(k) = parts[k].fit.emulator->mean(at);
    if (gives_sd) sds.col(k) = parts[k].fit.emulator->sd(at);
  }
  std::vector<double> values(parts.size());
  const auto value_at = [&](Index i, Index moved, double side) {
    for (Index k = 0; k < means.cols(); ++k)
      values[k] =
          parts[k].origin + parts[k].fit.warp.inverse(means(i, k) + (k == moved ? side * sds(i, k) : 0));
    return fits_[criterion].warp(evidence_.at_means(criterion, x.row(i), values));
  };
  Vector result = Vector::NullaryExpr(x.rows(), [&](Index i) {
    const double value = value_at(i, -1, 0);
    double squares = 0;
    for (Index k = 0; k < means.cols() && gives_sd; ++k)
      squares += (square(value_at(i, k, 1) - value) + square(value_at(i, k, -1) - value)) / 2;
    return gives_sd ? std::sqrt(squares) : value;
  });
  // The formula may have no value where a surrogate strays, as the root of a negative mean has none.
  if (result.allFinite()) return result;
  return result.array().isFinite().select(
      result, gives_sd ? emulator(criterion)->sd(at) : emulator(criterion)->mean(at));
}

Matrix Surrogates::features(const Table& x, Index criterion) const {
  const Index d = x.columns();
  return evidence_.allowed_chance(criterion)
             ? features_in(evidence_.domain(), x, Array::Zero(d), Array::Ones(d))
             : features_in(evidence_.domain(), x, lowest_, widths_);
}

Matrix features_in(const Domain& domain, const Table& x, const Array& lowest, const Array& widths) {
  Index width = 0;
  for (const Input& input : domain.inputs)
    width += input.is_categorical() && input.count() > 2 ? Index(input.count()) : 1;
  Matrix result = Matrix::Zero(x.rows(), width);
  for (Index j = 0, column = 0; j < domain.dimension(); ++j) {
    const Input& input = domain.inputs[j];
    const bool marked = input.is_categorical() && input.count() > 2;
    for (Index i = 0; i < x.rows(); ++i)
      result(i, column + (marked ? Index(x(i, j)) : 0)) =
          marked ? 0.5 : (input.to_unit(x(i, j)) - lowest(j)) / widths(j) - 0.5;
    column += marked ? Index(input.count()) : 1;
  }
  return result;
}

Matrix Surrogates::means(const Table& x) const {
  Matrix result(x.rows(), criteria());
  for (Index c = 0; c < criteria(); ++c) {
    if (!ingredients_[c].empty())
      result.col(c) = of_ingredients(x, c, false);
    else if (emulator(c))
      result.col(c) = emulator(c)->mean(features(x, c)).array() - thresholds_[c];
    else
      for (Index i = 0; i < x.rows(); ++i)
        result(i, c) = evidence_.is_exact(c) ? evidence_.exact(c, x.row(i)) : constants_[c];
  }
  return result;
}

Matrix Surrogates::sds(const Table& x) const {
  Matrix result = Matrix::Zero(x.rows(), criteria());
  for (Index c = 0; c < criteria(); ++c)
    if (emulator(c))
      result.col(c) = ingredients_[c].empty() ? emulator(c)->sd(features(x, c)) : of_ingredients(x, c, true);
  return result;
}

Vector Surrogates::survivals(const Table& x) const {
  if (!has_failures()) return Vector::Ones(x.rows());
  const Matrix at = features(x, evidence_.failure_rate());
  const double power = 2 + double(at.cols()) / 2;
  return Vector::NullaryExpr(x.rows(), [&](Index i) {
    const Array squares = (sampled_.rowwise() - at.row(i)).rowwise().squaredNorm().array() + 1e-12;
    const Array weights = (squares.minCoeff() / squares).pow(power);
    return (weights * working_).sum() / weights.sum();
  });
}

Table Surrogates::cautious(const Table& x, double checks) const {
  const Matrix doubts = sds(x);
  Matrix result = means(x);
  result.col(0) += kCaution.objective_sds * doubts.col(0);
  const double standard_errors = evidence_.is_deterministic() ? 0 : Caution::check_errors(checks);
  for (Index c = 1; c < criteria(); ++c) {
    const std::optional<double> allowed = evidence_.allowed_chance(c);
    if (allowed && emulator(c)) {
      const double passing =
          normal_quantile(chance_that_passes(*allowed, checks, evidence_.goal().confidence));
      result.col(c).array() +=
          kCaution.limit_sds * doubts.col(c).array() + thresholds_[c] - std::max(passing, attainable_[c]);
    } else if (evidence_.is_failure_rate(c)) {
      result.col(c) += doubts.col(c);
    } else if (emulator(c)) {
      result.col(c).array() += kCaution.limit_sds * doubts.col(c).array() +
                               standard_errors * std::sqrt(emulator(c)->total_noise() / checks);
    }
  }
  const Index last = evidence_.failure_rate();
  if (has_failures())
    result.col(last) = result.col(last).array().max(kCaution.least_survival - survivals(x).array());
  return to_table(result);
}

}  // namespace simsurf::search

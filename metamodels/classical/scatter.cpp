#include <algorithm>
#include <map>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/metamodels/classical/scatter.hpp>
#include <simsurf/metamodels/range.hpp>

namespace simsurf::classical {
namespace {

/// With this many degrees of freedom, the pure error is used however many the residuals have.
constexpr double kAmplePureFreedom = 4;
/// A prior that outweighs any point's own replications, and so pools the variances.
constexpr double kPoolingFreedom = 1e12;
/// Skew is allowed for once it is this many standard errors from none.
constexpr double kSkewErrors = 2;
/// Two points' quartiles differ in spread once they are this many standard errors apart, or so.
constexpr double kSpreadErrors = 3;
/// A response that is never negative is taken to be skewed from this coefficient of variation.
constexpr double kLeastSkewedVariation = 0.15;
/// Lenth's method needs most effects to be small, which cannot be hoped of fewer.
constexpr Index kFewestForLenth = 7;
/// The variance of a point whose runs are all alike, as a share of the pooled one, where its logarithm is
/// needed.
constexpr double kLeastVarianceShare = 1e-3;

/// Sums over one point's runs, about their mean.
struct Moments {
  Moments() = default;
  Moments(const Observations& data, Index i)
      : freedom(double(data.replications[i] - 1)), squares(freedom > 0 ? freedom * data.variance[i] : 0) {
    if (!data.has_values() || data.details[i].values.size() < 2) return;
    std::vector<double> runs = data.details[i].values;
    std::sort(runs.begin(), runs.end());
    core = runs[runs.size() - 1 - runs.size() / 4] - runs[runs.size() / 4];
    const Array deviations = view(runs).array() - data.mean[i];
    const double count = freedom + 1;
    cubes = deviations.cube().sum() * count / std::max(count - 2, 1.0);
    cube_freedom = count > 2 ? freedom * (count - 2) / count : 0;
    cubed = count > 2 ? freedom : 0;
  }

  void add(const Moments& other, double scale) {
    freedom += other.freedom;
    cubed += other.cubed;
    cube_freedom += other.cube_freedom;
    squares += square(scale) * other.squares;
    cubes += square(scale) * scale * other.cubes;
  }

  double variance() const { return squares / freedom; }
  /// The third moment over the variance; 0 if normal runs could give as much by chance.
  double jump() const {
    if (!(squares > 0 && cubed > 0)) return 0;
    const double ratio = cubes / cubed / variance();
    return square(ratio) / variance() > square(kSkewErrors) * 6 / cube_freedom ? ratio : 0;
  }

  double freedom = 0, squares = 0;
  double cubes = 0, cubed = 0;  // their ratio is unbiased for the third moment
  double cube_freedom = 0;      // the number of runs about a known mean that would show skew as well
  double core = kMissing;       // the distance between the quartiles
};

/// All the runs, as a guide to the tails at one point. Those of a point whose ordinary runs are plainly more
/// spread out are scaled down, so a rare loss counts everywhere and a larger scale does not.
Moments borrowed_moments(const std::vector<Moments>& points, const Moments& own) {
  Moments all;
  for (const Moments& other : points) {
    const double slack =
        std::exp(kSpreadErrors / std::sqrt(own.freedom + 1) + kSpreadErrors / std::sqrt(other.freedom + 1));
    all.add(other, other.core > slack * own.core ? slack * own.core / other.core : 1);
  }
  return all;
}

/// For how many degrees of freedom the common variance counts beside a point's own. It follows from how far
/// Bartlett's statistic is above chance, which long tails raise (Box 1953).
double pooling_freedom(const std::vector<Moments>& points) {
  Moments all;
  for (const Moments& point : points) all.add(point, 1);
  double statistic = 0, groups = 0, inverses = 0;
  for (const Moments& point : points) {
    if (point.freedom == 0 || all.squares == 0) continue;
    statistic -= point.freedom * std::log(std::max(point.variance() / all.variance(), kLeastVarianceShare));
    inverses += 1 / point.freedom;
    ++groups;
  }
  if (groups < 2) return kPoolingFreedom;
  // The excess kurtosis is about the square of the skewness for rare events, and more for most other laws.
  const double kurtosis = square(all.jump()) / all.variance();
  const double expected = (groups - 1 + (inverses - 1 / all.freedom) / 3) * (1 + kurtosis / 2);
  const double excess = statistic / expected - 1 - std::sqrt(2 / (groups - 1));
  return excess > 0 ? all.freedom / groups / excess : kPoolingFreedom;
}

/// Lenth's pseudo standard error, of effects that are scaled to have the variance of one run.
double pseudo_error(std::vector<double> sizes) {
  constexpr double kMedianToSd = 1.5, kCut = 2.5;
  const double first = kMedianToSd * median(sizes);
  std::erase_if(sizes, [&](double size) { return size > kCut * first; });
  return kMedianToSd * median(sizes);
}

}  // namespace

PureError::PureError(const Observations& data) {
  for (Index i = 0; i < data.size(); ++i) {
    freedom += double(data.replications[i] - 1);
    squares += data.replications[i] > 1 ? double(data.replications[i] - 1) * data.variance[i] : 0;
  }
}

bool PureError::suffices(double spare) const {
  return freedom > 0 && freedom >= std::min(spare, kAmplePureFreedom);
}

bool has_common_numbers(const Observations& data) {
  return data.common_random_numbers || std::ranges::any_of(data.details, [](const PointDetail& runs) {
           return std::ranges::any_of(runs.streams, [](double stream) { return !std::isnan(stream); });
         });
}

Matrix replication_errors(const Observations& data, Vector& own) {
  own = Vector::Zero(data.size());
  std::map<double, Vector> draws;
  for (Index i = 0; i < data.size(); ++i) {
    const PointDetail& runs = data.details[i];
    const auto count = double(runs.values.size());
    for (std::size_t r = 0; r < runs.values.size() && count > 1; ++r) {
      const double in_order = data.common_random_numbers ? double(r) : kMissing;
      const double stream = r < runs.streams.size() ? runs.streams[r] : in_order;
      const double error = (runs.values[r] - data.mean[i]) / std::sqrt(count * (count - 1));
      if (std::isnan(stream))
        own(i) += square(error);
      else
        draws.try_emplace(stream, Vector::Zero(data.size())).first->second(i) += error;
    }
  }
  Matrix errors(std::ssize(draws), data.size());
  for (Index r = 0; const auto& draw : draws) errors.row(r++) = draw.second;
  return errors.rows() > errors.cols() ? triangularise(errors) : errors;
}

Scatter::Scatter(const Observations& data, const Regression& fit, bool from_replications)
    : counts_(Vector::NullaryExpr(data.size(), [&](Index i) { return double(data.replications[i]); })),
      variances_(Vector::Zero(data.size())),
      freedoms_(Vector::Constant(data.size(), kPoolingFreedom)),
      jumps_(variances_),
      own_(variances_),
      shared_(0, data.size()) {
  if (data.deterministic) {
    freedom_ = kPoolingFreedom;
    return;
  }
  if (from_replications)
    read_replications(data);
  else
    read_residuals(data, fit);
  own_ = variances_.cwiseQuotient(counts_);
  if (from_replications && has_common_numbers(data)) pair_runs(data);
  allow_for_bounds(data);
}

void Scatter::read_replications(const Observations& data) {
  source_ = Source::replications;
  freedom_ = PureError(data).freedom;
  std::vector<Moments> points;
  points.reserve(data.size());
  for (Index i = 0; i < data.size(); ++i) points.emplace_back(data, i);
  const double pooling = pooling_freedom(points);
  const bool together = has_common_numbers(data);
  for (Index i = 0; i < data.size(); ++i) {
    const Moments all = borrowed_moments(points, points[i]);
    // Variances from the same random numbers are lucky or unlucky together, and gain nothing from each other.
    const double prior = together && points[i].freedom > 0 ? 0 : pooling;
    const double common = pooling < kPoolingFreedom ? all.variance() : PureError(data).squares / freedom_;
    freedoms_(i) = prior + points[i].freedom;
    variances_(i) = (prior * common + points[i].squares) / freedoms_(i);
    jumps_(i) = all.jump();
  }
}

void Scatter::read_residuals(const Observations& data, const Regression& fit) {
  const PureError pure(data);
  const Index effects = fit.estimates.size() - 1;
  if (fit.spare + pure.freedom > 0) {
    source_ = Source::residuals;
    Moments all;
    all.freedom = all.cubed = all.cube_freedom = freedom_ = fit.spare + pure.freedom;
    all.squares = fit.squares + pure.squares;
    // A residual keeps only this share of its own run's error.
    const double kept = std::max(fit.spare, 1.0) / double(data.size());
    all.cubes = fit.residuals.array().cube().sum() / square(kept);
    all.cube_freedom *= square(kept);
    variances_.setConstant(all.variance());
    jumps_.setConstant(all.jump());
  } else if (effects >= kFewestForLenth) {
    source_ = Source::small_effects;
    freedom_ = double(effects) / 3;
    const Array sizes = fit.estimates.array().abs() / fit.weights.rowwise().norm().array();
    variances_.setConstant(square(pseudo_error(to_std(sizes.tail(effects)))));
  } else {
    source_ = Source::nothing;
    freedom_ = double(data.size() - 1);
    variances_.setConstant(Tally(data.mean).variance());
  }
}

void Scatter::pair_runs(const Observations& data) {
  if (!data.has_values()) {
    source_ = Source::unpaired_summaries;
    shared_ = own_.cwiseSqrt().transpose();
    return;
  }
  source_ = Source::paired_replications;
  Vector unshared;
  shared_ = replication_errors(data, unshared);
  own_ = (counts_.array() > 1).select(unshared, own_);
}

/// A few runs seldom show their skew, but the response's range implies some.
void Scatter::allow_for_bounds(const Observations& data) {
  const Array means = view(data.mean);
  double lowest = means.minCoeff(), highest = means.maxCoeff();
  bool only_ends = data.has_values() || counts_.maxCoeff() == 1;
  for (Index i = 0; i < data.size(); ++i)
    for (const double value : data.has_values() ? Point(data.details[i].values) : Point(&data.mean[i], 1)) {
      std::tie(lowest, highest) = std::pair(std::min(lowest, value), std::max(highest, value));
      only_ends = only_ends && (value == 0 || value == 1);
    }
  if (lowest < 0) return;
  const Range range = recognise_range(data);
  if (only_ends || highest == 0 || range == Range::binary) {
    jumps_ = 1 - 2 * means;
    return;
  }
  // As for a gamma law, and for a Poisson one.
  const double variation = variances_.sum() / means.square().sum();
  if (variation > square(kLeastSkewedVariation) && !is_proportion(range) && jumps_.minCoeff() >= 0)
    jumps_ = jumps_.array().max(range == Range::count ? Array(Array::Ones(means.size()))
                                                      : Array(2 * std::min(variation, 1.0) * means));
}

double Scatter::variance(const Vector& weights) const {
  const double own = weights.cwiseAbs2().dot(own_);
  const double shared = shared_.rows() > 0 ? (shared_ * weights).squaredNorm() : 0;
  // Summaries do not show how far the runs move together, so the worse of the two extremes is taken.
  return source_ == Source::unpaired_summaries ? std::max(own, shared) : own + shared;
}

/// Satterthwaite's, for a variance with these parts from the points.
double Scatter::freedom_of(const Array& shares) const {
  const Array parts =
      shares.sum() > 0 ? Array(shares / shares.sum()) : Array(shares + 1 / double(shares.size()));

  return std::clamp(1 / ((is_shared() ? parts : parts.square().eval()) / freedoms_.array()).sum(), 1.0,
                    freedom_);
}

Margins Scatter::margins(const Vector& weights, double further) const {
  const Array per_run = weights.array() / counts_.array(), spreads = weights.array() * per_run;
  const Array apart = spreads * variances_.array();
  const double noise = variance(weights);
  // What is not noise is not estimated from the runs.
  const double total = noise + further;
  const double t = student_quantile(0.975, freedom_of(apart));
  const auto with_further = [&](double margin) { return std::sqrt(square(margin) + square(kZ95) * further); };
  const double plain = t * std::sqrt(noise);
  if (!allows_for_skew()) return {std::sqrt(total), with_further(plain), with_further(plain)};

  // Pairing takes out the jumps that it takes out of the variance.
  const double unpaired = apart.sum() > 0 ? std::min(noise / apart.sum(), 1.0) : 1;
  const Array pulls = apart + per_run.square() * jumps_.array().square();
  const double slope =
      pulls.sum() > 0 ? unpaired * (per_run * jumps_.array() * pulls).sum() / pulls.sum() : 0;
  // A difference is as doubtful as one more jump on each side makes it, even if no run has shown one.
  const double reach = square(weights.lpNorm<1>()), balance = 1 - square(weights.sum()) / reach;
  const double unseen =
      unpaired * balance * 2 * spreads.sum() / reach * (spreads * jumps_.array().square()).sum();
  const double near = std::max(plain, kZ95 * std::sqrt(std::fmax(unseen, 0)));
  // The score interval, as Wilson's: the variance is that which the runs would have if the mean were at its
  // end.
  const double shift = square(kZ95) * std::abs(slope) / 2, far = shift + std::hypot(shift, near);
  return {std::sqrt(total), with_further(slope < 0 ? far : near), with_further(slope < 0 ? near : far)};
}

Matrix Scatter::covariance(const Matrix& a, const Matrix& b) const {
  Matrix result = a * own_.asDiagonal() * b.transpose();
  if (source_ == Source::paired_replications && shared_.rows() > 0)
    result += (a * shared_.transpose()) * (shared_ * b.transpose());
  return result;
}

}  // namespace simsurf::classical

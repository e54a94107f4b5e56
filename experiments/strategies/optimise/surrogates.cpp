#include <algorithm>

#include <simsurf/analysis/inference/intervals.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/experiments/strategies/optimise/surrogates.hpp>

namespace simsurf::search {
namespace {

/// The margins with which a point is recommended.
struct Caution {
  double objective_sds;   // a small one, so that of two equals the better known wins
  double limit_sds;       // the emulator then gives a limit nine chances in ten
  double least_survival;  // just on the working side of a failing region's edge
};
constexpr Caution kCaution{.objective_sds = 0.3, .limit_sds = 1.3, .least_survival = 0.55};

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

double quantile(std::vector<double> values, double share) {
  const auto at = values.begin() + Index(share * double(values.size() - 1));
  std::nth_element(values.begin(), at, values.end());
  return *at;
}

/// How far from a limit the nearer quarter of the points are. A point counts once, however often it was run:
/// otherwise runs on hopeless points would widen the scale, which makes them look less hopeless.
double near_distance(const std::vector<double>& means, const std::vector<Index>& points) {
  std::map<Index, Tally> by_point;
  for (std::size_t i = 0; i < means.size(); ++i) by_point[points[i]].add(means[i]);
  std::vector<double> distances;
  distances.reserve(by_point.size());
  for (const auto& entry : by_point) distances.push_back(std::abs(entry.second.mean()));
  return quantile(distances, 0.25);
}

/// The samples' noise, as the exponential of a line in their values, relative to that at `level`.
Vector noise_shapes(const Vector& y, const Vector& scatters, double level) {
  LineTally line;
  for (Index i = 0; i < y.size(); ++i)
    if (scatters(i) > 0) line.add(y(i), std::log(scatters(i)));
  const double t = line.slope() / line.slope_error();
  if (line.count() < 8 || !(std::abs(t) > 2)) return Vector::Ones(y.size());
  // The line can be set by a few quiet samples, and must not claim more noise for the rest than they show.
  const auto scatter_near = [&](double value) {
    const double reach = quantile(to_std((y.array() - value).abs()), 0.25);
    Tally near;
    for (Index i = 0; i < y.size(); ++i)
      if (std::abs(y(i) - value) <= reach && scatters(i) >= 0) near.add(scatters(i));
    return near.mean();
  };
  const double most =
      std::log(scatter_near(line.slope() > 0 ? y.maxCoeff() : y.minCoeff()) / scatter_near(level));
  return (line.slope() * (1 - 2 / square(t)) * (y.array() - level))
      .max(-4)
      .min(std::fmin(std::fmax(most, 0), 5))
      .exp();
}

}  // namespace

double Surrogates::Compression::operator()(double value) const {
  return one_sided && value < centre ? value : centre + scale * std::asinh((value - centre) / scale);
}

double Surrogates::Compression::slope(double value) const {
  return one_sided && value < centre ? 1 : 1 / std::hypot(1, (value - centre) / scale);
}

Surrogates::Surrogates(const Evidence& evidence, const std::vector<Sample>& samples,
                       const std::vector<Sample>& all, std::vector<std::vector<double>>& parameters,
                       bool local)
    : evidence_(evidence),
      local_(local),
      emulators_(evidence.criteria()),
      compressions_(criteria()),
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
  working_ = Array::NullaryExpr(std::ssize(samples), [&](Index i) {
    return (view(samples[i].values.back()).array() < 0).cast<double>().mean();
  });
  parameters.resize(criteria());
  parallel_for(criteria(), [&](Index c) {
    if (!evidence.is_exact(c))
      emulators_[c] = fit(c, evidence.allowed_chance(c) ? all : samples, parameters[c]);
    if (!emulators_[c]) return;
    parameters[c] = emulators_[c]->parameters();
    if (const std::optional<double> allowed = evidence.allowed_chance(c)) set_threshold(c, *allowed, all);
  });
}

void Surrogates::set_threshold(Index criterion, double allowed, const std::vector<Sample>& samples) {
  constexpr double kSlack = 0.05;
  Table points(0, evidence_.domain().dimension());
  for (const Sample& sample : samples) points.append(evidence_.x(sample.point));
  const Matrix at = features(points, criterion);
  const Array means = emulators_[criterion]->mean(at), sds = emulators_[criterion]->sd(at);
  const bool depends_on_inputs = (means - sds).maxCoeff() > (means + sds).minCoeff();
  const Array cautious = means + kCaution.limit_sds * sds;
  attainable_[criterion] = (depends_on_inputs ? cautious.minCoeff() : cautious.maxCoeff()) + kSlack;
  thresholds_[criterion] = normal_quantile(allowed);
  // A model that fails too often everywhere still has a best point.
  if (evidence_.is_failure_rate(criterion) &&
      (!depends_on_inputs || (means - sds).minCoeff() > thresholds_[criterion]))
    thresholds_[criterion] = std::max(thresholds_[criterion], attainable_[criterion]);
}

std::unique_ptr<Emulator> Surrogates::fit(Index criterion, const std::vector<Sample>& samples,
                                          const std::vector<double>& parameters) {
  Table points(0, evidence_.domain().dimension());
  std::vector<double> means, scatters, counts;
  std::vector<Index> blocks, numbers;
  for (const Sample& sample : samples) {
    const Tally tally(sample.known(criterion));
    if (tally.count() == 0) continue;
    points.append(evidence_.x(sample.point));
    means.push_back(tally.mean());
    scatters.push_back(tally.variance());
    counts.push_back(double(tally.count()));
    blocks.push_back(sample.block);
    numbers.push_back(sample.point);
  }
  if (means.empty()) return nullptr;
  constants_[criterion] = means[0];
  if (const std::optional<double> allowed = evidence_.allowed_chance(criterion)) {
    if (std::ranges::none_of(samples, [&](const Sample& sample) { return sample.events(criterion) > 0; }))
      return nullptr;
    const Array events = ((view(means).array() + *allowed) * view(counts).array()).round();
    // Runs that share a stream may share its event, so they count for less than so many separate ones.
    const Array weights = Array::NullaryExpr(events.size(), [&](Index i) {
      return blocks[i] < 0 ? counts[i] : counts[i] / std::sqrt(double(std::ranges::count(blocks, blocks[i])));
    });
    return std::make_unique<Emulator>(
        Emulator::Data{features(points, criterion), events / view(counts).array(), weights,
                       Vector::Ones(events.size()), view(scatters), blocks, allowed},
        parameters);
  }
  if (!(Tally(means).variance() > 0)) return nullptr;

  // The objective matters up to its middle value; a limit matters near zero.
  const Array values = view(means);
  const double low = quantile(means, 0.1), middle = quantile(means, 0.5), size = values.abs().maxCoeff();
  Compression& compress = compressions_[criterion];
  compress = criterion == 0 ? Compression{middle, 2 * (middle - low), true}
                            : Compression{0, 2 * near_distance(means, numbers), false};
  // Compressing what is only noise would favour the points where that is large.
  const Array errors = (view(scatters).array() / view(counts).array()).sqrt();
  std::vector<double> noises =
      to_std(criterion == 0 ? errors : Array((values.abs() <= compress.scale).select(errors, kMissing)));
  std::erase_if(noises, [](double sd) { return std::isnan(sd); });
  if (!noises.empty())
    compress.scale = std::max(compress.scale, (criterion == 0 ? 12 : 4) * quantile(noises, 0.3));
  if (!(compress.scale > 1e-9 * size)) compress.scale = size;
  Emulator::Data data{
      features(points, criterion),
      values.unaryExpr(compress),
      view(counts),
      {},
      view(scatters).array() * values.unaryExpr([&](double value) { return square(compress.slope(value)); }),
      blocks};
  data.shapes =
      local_ ? Vector::Ones(data.y.size())
             : noise_shapes(data.y, data.scatters,
                            criterion == 0 ? low : std::clamp(0.0, data.y.minCoeff(), data.y.maxCoeff()));
  return std::make_unique<Emulator>(std::move(data), parameters);
}

Matrix Surrogates::features(const Table& x, Index criterion) const {
  const bool is_global = evidence_.allowed_chance(criterion).has_value();
  const Domain& domain = evidence_.domain();
  Index width = 0;
  for (const Input& input : domain.inputs)
    width += input.is_categorical() && input.count() > 2 ? Index(input.count()) : 1;
  Matrix result = Matrix::Zero(x.rows(), width);
  for (Index j = 0, column = 0; j < domain.dimension(); ++j) {
    const Input& input = domain.inputs[j];
    const bool marked = input.is_categorical() && input.count() > 2;
    for (Index i = 0; i < x.rows(); ++i)
      result(i, column + (marked ? Index(x(i, j)) : 0)) =
          marked ? 0.5
                 : (is_global ? input.to_unit(x(i, j)) : (input.to_unit(x(i, j)) - lowest_(j)) / widths_(j)) -
                       0.5;
    column += marked ? Index(input.count()) : 1;
  }
  return result;
}

Matrix Surrogates::means(const Table& x) const {
  Matrix result(x.rows(), criteria());
  for (Index c = 0; c < criteria(); ++c) {
    if (emulators_[c])
      result.col(c) = emulators_[c]->mean(features(x, c)).array() - thresholds_[c];
    else
      for (Index i = 0; i < x.rows(); ++i)
        result(i, c) = evidence_.is_exact(c) ? evidence_.exact(c, x.row(i)) : constants_[c];
  }
  return result;
}

Matrix Surrogates::sds(const Table& x) const {
  Matrix result = Matrix::Zero(x.rows(), criteria());
  for (Index c = 0; c < criteria(); ++c)
    if (emulators_[c]) result.col(c) = emulators_[c]->sd(features(x, c));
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

double Surrogates::objective(double compressed) const {
  const Compression& compress = compressions_[0];
  return !emulators_[0] || compressed < compress.centre
             ? compressed
             : compress.centre + compress.scale * std::sinh((compressed - compress.centre) / compress.scale);
}

Table Surrogates::cautious(const Table& x, double checks) const {
  const Matrix doubts = sds(x);
  Matrix result = means(x);
  result.col(0) += kCaution.objective_sds * doubts.col(0);
  // A longer check can afford to be surer of passing, since its margin costs less.
  const double standard_errors = std::clamp(std::log2(checks) - 2.5, 0.8, 3.0);
  for (Index c = 1; c < criteria(); ++c) {
    const std::optional<double> allowed = evidence_.allowed_chance(c);
    if (allowed && emulators_[c]) {
      const double passing =
          normal_quantile(chance_that_passes(*allowed, checks, evidence_.goal().confidence));
      result.col(c).array() +=
          kCaution.limit_sds * doubts.col(c).array() + thresholds_[c] - std::max(passing, attainable_[c]);
    } else if (evidence_.is_failure_rate(c)) {
      result.col(c) =
          (result.col(c) + doubts.col(c)).array().max(kCaution.least_survival - survivals(x).array());
    } else if (emulators_[c]) {
      result.col(c).array() += kCaution.limit_sds * doubts.col(c).array() +
                               standard_errors * std::sqrt(emulators_[c]->total_noise() / checks);
    }
  }
  return to_table(result);
}

}  // namespace simsurf::search

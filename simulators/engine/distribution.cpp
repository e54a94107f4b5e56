#include <algorithm>
#include <numbers>
#include <numeric>

#include <simsurf/core/error.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/simulators/engine/distribution.hpp>

namespace simsurf {
namespace {

void require_positive(double value, const char* name) {
  if (!(value > 0 && value < kInfinity))
    throw InputError("the {} is {}; it must be positive and finite", name, value);
}

}  // namespace

Distribution Distribution::deterministic(double value) { return uniform(value, value); }

Distribution Distribution::exponential(double mean) {
  require_positive(mean, "mean");
  return {Family::exponential, mean, 0, 0};
}

Distribution Distribution::uniform(double least, double most) {
  if (!(least >= 0 && least <= most && most < kInfinity))
    throw InputError("the times run from {} to {}; they need 0 <= min <= max", least, most);
  return {Family::uniform, (least + most) / 2, least, most};
}

Distribution Distribution::triangular(double least, double mode, double most) {
  if (!(least >= 0 && least <= mode && mode <= most))
    throw InputError("the triangle is {}, {}, {}; it needs 0 <= min <= mode <= max", least, mode, most);
  return {Family::triangular, (least + mode + most) / 3, least, mode, most};
}

Distribution Distribution::gamma(double shape, double mean) {
  require_positive(shape, "shape");
  require_positive(mean, "mean");
  return {Family::gamma, mean, shape, mean / shape};
}

Distribution Distribution::weibull(double shape, double mean) {
  require_positive(shape, "shape");
  require_positive(mean, "mean");
  return {Family::weibull, mean, 1 / shape, mean / std::tgamma(1 + 1 / shape)};
}

Distribution Distribution::lognormal(double mean, double sd) {
  require_positive(mean, "mean");
  require_positive(sd, "sd");
  const double log_variance = std::log1p(square(sd / mean));
  return {Family::lognormal, mean, std::log(mean) - log_variance / 2, std::sqrt(log_variance)};
}

Distribution Distribution::normal(double mean, double sd) {
  require_positive(mean, "mean");
  require_positive(sd, "sd");
  const double cut_off = std::erfc(mean / sd / std::numbers::sqrt2) / 2;
  const double density = std::exp(-square(mean / sd) / 2) / std::sqrt(2 * std::numbers::pi);
  return {Family::normal, mean + sd * density / (1 - cut_off), mean, sd, cut_off};
}

Distribution Distribution::geometric(double mean) {
  if (!(mean >= 1 && mean < kInfinity)) throw InputError("the mean is {}; it must be at least 1", mean);
  return {Family::geometric, mean, std::log1p(-1 / mean), 0};
}

Distribution Distribution::empirical(std::shared_ptr<const std::vector<double>> values, double mean) {
  const Tally tally(*values);
  const double own = tally.mean(),
               spread = tally.count() > 1 ? tally.variance() * (1 - 1 / double(tally.count())) : 0;
  if (values->empty() || values->front() < 0)
    throw InputError("the values must be some numbers, none of them negative");
  if (!std::isnan(mean)) require_positive(own > 0 ? mean : own, "mean");
  Distribution result(Family::empirical, std::isnan(mean) ? own : mean, std::isnan(mean) ? 1 : mean / own,
                      spread);
  result.values_ = std::move(values);
  return result;
}

Distribution Distribution::discrete(const std::vector<double>& values, const std::vector<double>& weights) {
  if (values.size() != weights.size())
    throw InputError("there are {} values and {} chances; give one for each", values.size(), weights.size());
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  if (!(total > 0) || std::ranges::min(values) < 0 || std::ranges::min(weights) < 0)
    throw InputError("no value or chance may be negative, and some chance must be positive");
  std::vector<std::pair<double, double>> pairs;
  for (std::size_t k = 0; k < values.size(); ++k)
    if (weights[k] > 0) pairs.emplace_back(values[k], weights[k] / total);
  std::ranges::sort(pairs);
  Distribution result(Family::discrete, 0, 0, 0);
  std::vector<double> sorted, cumulative;
  for (const auto& [value, chance] : pairs) {
    sorted.push_back(value);
    cumulative.push_back(chance + (cumulative.empty() ? 0 : cumulative.back()));
    result.mean_ += chance * value;
  }
  for (const auto& [value, chance] : pairs) result.a_ += chance * square(value - result.mean_);
  cumulative.back() = 1;
  result.values_ = std::make_shared<const std::vector<double>>(std::move(sorted));
  result.cumulative_ = std::make_shared<const std::vector<double>>(std::move(cumulative));
  return result;
}

Distribution Distribution::shifted(double by) const {
  const double least = family_ == Family::gamma || family_ == Family::lognormal || family_ == Family::normal
                           ? shift_
                           : quantile(0);
  if (!(least + by >= 0 && by < kInfinity))
    throw InputError("the shift is {}, which makes some draws negative; raise it", by);
  Distribution result = *this;
  result.shift_ += by;
  return result;
}

bool Distribution::operator==(const Distribution& other) const {
  const auto same = [](const auto& a, const auto& b) { return a == b || (a && b && *a == *b); };
  return std::tie(family_, mean_, a_, b_, c_, shift_) ==
             std::tie(other.family_, other.mean_, other.a_, other.b_, other.c_, other.shift_) &&
         same(values_, other.values_) && same(cumulative_, other.cumulative_);
}

double Distribution::variance() const {
  switch (family_) {
    case Family::exponential:
      return square(mean_);
    case Family::uniform:
      return square(b_ - a_) / 12;
    case Family::triangular:
      return (square(b_ - a_) + square(c_ - a_) + square(c_ - b_)) / 36;
    case Family::gamma:
      return mean_ * b_;
    case Family::weibull:
      return square(b_) * std::tgamma(1 + 2 * a_) - square(mean_);
    case Family::lognormal:
      return square(mean_) * std::expm1(square(b_));
    case Family::normal:
      return square(b_) - mean_ * (mean_ - a_);
    case Family::geometric:
      return mean_ * (mean_ - 1);
    case Family::empirical:
      return square(a_) * b_;
    case Family::discrete:
      break;
  }
  return a_;
}

double Distribution::quick_quantile(double probability) const {
  if (family_ != Family::gamma || a_ != std::floor(a_) || a_ > 12 || probability < 1e-3)
    return quantile(probability);
  // Halley's method on the log of the tail, exp(-x) (1 + x + ... + x^(k-1) / (k-1)!), from Wilson and
  // Hilferty's guess.
  const auto eighth_root = [](double p) { return std::sqrt(std::sqrt(std::sqrt(p))); };
  const double target = std::log(1 - probability),
               z = 5.38 * (eighth_root(probability) - eighth_root(1 - probability));
  const double root = std::max(1 - 1 / (9 * a_) + z / (3 * std::sqrt(a_)), 0.1);
  double x = a_ * root * root * root;
  for (int step = 0; step < 20; ++step) {
    double term = 1, sum = 1;
    for (int k = 1; k < int(a_); ++k) sum += term *= x / k;
    const double hazard = term / sum, newton = (std::log(sum) - x - target) / hazard;
    const double change = newton / std::max(1 + newton * ((a_ - 1) / x - 1 + hazard) / 2, 0.5);
    x = std::max(x + change, x / 2);
    if (std::abs(change) < 1e-4 * x) break;
  }
  return shift_ + b_ * x;
}

double Distribution::unshifted_quantile(double probability) const {
  switch (family_) {
    case Family::exponential:
      return -mean_ * std::log1p(-probability);
    case Family::uniform:
      return a_ + probability * (b_ - a_);
    case Family::gamma:
      return b_ * gamma_quantile(probability, a_);
    case Family::weibull:
      return b_ * std::pow(-std::log1p(-probability), a_);
    case Family::lognormal:
      return std::exp(a_ + b_ * normal_quantile(probability));
    case Family::normal:
      return a_ + b_ * normal_quantile(c_ + probability * (1 - c_));
    case Family::geometric:
      return 1 + std::floor(std::log1p(-probability) / a_);
    case Family::empirical:
      return a_ *
             (*values_)[std::min(std::size_t(probability * double(values_->size())), values_->size() - 1)];
    case Family::discrete:
      return (*values_)[std::ranges::lower_bound(*cumulative_, probability) - cumulative_->begin()];
    case Family::triangular:
      break;
  }
  if (probability * (c_ - a_) < b_ - a_) return a_ + std::sqrt(probability * (c_ - a_) * (b_ - a_));
  return c_ - std::sqrt((1 - probability) * (c_ - a_) * (c_ - b_));
}

}  // namespace simsurf

#include <numbers>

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
  const double own = Tally(*values).mean();
  if (values->empty() || values->front() < 0)
    throw InputError("the values must be some numbers, none of them negative");
  if (!std::isnan(mean)) require_positive(own > 0 ? mean : own, "mean");
  Distribution result(Family::empirical, std::isnan(mean) ? own : mean, std::isnan(mean) ? 1 : mean / own, 0);
  result.values_ = std::move(values);
  return result;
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
  return b_ * x;
}

double Distribution::quantile(double probability) const {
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
    case Family::triangular:
      break;
  }
  if (probability * (c_ - a_) < b_ - a_) return a_ + std::sqrt(probability * (c_ - a_) * (b_ - a_));
  return c_ - std::sqrt((1 - probability) * (c_ - a_) * (c_ - b_));
}

}  // namespace simsurf

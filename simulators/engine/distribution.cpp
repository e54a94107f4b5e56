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
    case Family::triangular:
      break;
  }
  if (probability * (c_ - a_) < b_ - a_) return a_ + std::sqrt(probability * (c_ - a_) * (b_ - a_));
  return c_ - std::sqrt((1 - probability) * (c_ - a_) * (c_ - b_));
}

}  // namespace simsurf

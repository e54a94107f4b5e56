#pragma once

#include <simsurf/core/stream.hpp>

namespace simsurf {

/// A distribution of durations. Each draw inverts exactly one random word, which keeps common random numbers
/// in step as the parameters change. Impossible parameters throw InputError.
class Distribution {
 public:
  Distribution() = default;
  static Distribution deterministic(double value);
  static Distribution exponential(double mean);
  static Distribution uniform(double least, double most);
  static Distribution triangular(double least, double mode, double most);
  /// With a whole shape, this is Erlang's.
  static Distribution gamma(double shape, double mean);
  static Distribution weibull(double shape, double mean);
  static Distribution lognormal(double mean, double sd);
  /// Conditioned on being positive; the arguments describe it before that.
  static Distribution normal(double mean, double sd);

  double mean() const { return mean_; }
  double operator()(Stream& stream) const {
    return family_ == Family::exponential ? mean_ * stream.exponential() : quantile(stream.uniform());
  }
  double quantile(double probability) const;

 private:
  enum class Family { exponential, uniform, triangular, gamma, weibull, lognormal, normal };
  Distribution(Family family, double mean, double a, double b, double c = 0)
      : family_(family), mean_(mean), a_(a), b_(b), c_(c) {}

  Family family_ = Family::uniform;
  double mean_ = 0, a_ = 0, b_ = 0, c_ = 0;
};

}  // namespace simsurf

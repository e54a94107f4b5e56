#pragma once

#include <memory>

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

  /// On 1, 2, ..., as for the size of a batch.
  static Distribution geometric(double mean);
  /// Each of the values, which are in increasing order, with equal chance; scaled to the mean, if one is
  /// given.
  static Distribution empirical(std::shared_ptr<const std::vector<double>> values, double mean = kMissing);
  /// Each value with a chance in proportion to its weight.
  static Distribution discrete(const std::vector<double>& values, const std::vector<double>& weights);
  /// With a constant added to each draw.
  Distribution shifted(double by) const;

  bool operator==(const Distribution& other) const;
  double mean() const { return mean_ + shift_; }
  double variance() const;
  bool is_exponential() const { return family_ == Family::exponential && shift_ == 0; }
  /// Whether it takes only some values, so that events may tie.
  bool is_discrete() const { return family_ > Family::normal || (family_ == Family::uniform && a_ == b_); }
  double operator()(Stream& stream) const {
    return is_exponential() ? mean_ * stream.exponential() : quantile(stream.uniform());
  }
  double quantile(double probability) const { return shift_ + unshifted_quantile(probability); }
  /// The same to about 1e-12, and for Erlang's distribution several times faster.
  double quick_quantile(double probability) const;

 private:
  enum class Family {
    exponential,
    uniform,
    triangular,
    gamma,
    weibull,
    lognormal,
    normal,
    geometric,
    empirical,
    discrete
  };
  Distribution(Family family, double mean, double a, double b, double c = 0)
      : family_(family), mean_(mean), a_(a), b_(b), c_(c) {}
  double unshifted_quantile(double probability) const;

  Family family_ = Family::uniform;
  double mean_ = 0, a_ = 0, b_ = 0, c_ = 0, shift_ = 0;
  std::shared_ptr<const std::vector<double>> values_, cumulative_;
};

}  // namespace simsurf

#pragma once

#include <cmath>

#include <simsurf/core/table.hpp>

namespace simsurf {

/// A running mean and variance (Welford 1962).
class Tally {
 public:
  Tally() = default;
  explicit Tally(Point values) {
    for (double x : values) add(x);
  }

  void add(double x) {
    const double step = x - mean_;
    mean_ += step / double(++count_);
    squares_ += step * (x - mean_);
  }

  Index count() const { return count_; }
  double mean() const { return count_ > 0 ? mean_ : kMissing; }
  double variance() const { return count_ > 1 ? squares_ / double(count_ - 1) : kMissing; }
  double standard_error() const { return std::sqrt(variance() / double(count_)); }

 private:
  Index count_ = 0;
  double mean_ = 0;
  double squares_ = 0;
};

/// A running least-squares line.
class LineTally {
 public:
  void add(double x, double y) {
    const double share = 1 / double(++count_);
    const double dx = x - mean_x_;
    const double dy = y - mean_y_;
    mean_x_ += dx * share;
    mean_y_ += dy * share;
    xx_ += dx * (x - mean_x_);
    xy_ += dx * (y - mean_y_);
    yy_ += dy * (y - mean_y_);
  }

  Index count() const { return count_; }
  double slope() const { return xx_ > 0 ? xy_ / xx_ : kMissing; }
  double slope_error() const {
    return count_ > 2 ? std::sqrt(std::fmax(yy_ - slope() * xy_, 0) / double(count_ - 2) / xx_) : kMissing;
  }

 private:
  Index count_ = 0;
  double mean_x_ = 0, mean_y_ = 0, xx_ = 0, xy_ = 0, yy_ = 0;
};

/// Half the width of a 95% normal interval, in standard deviations.
inline constexpr double kZ95 = 1.959963984540054;

double normal_cdf(double z);
/// The chance that an F variate is above x.
double fisher_tail(double x, double freedom_above, double freedom_below);
double normal_quantile(double probability);
double student_quantile(double probability, double degrees_of_freedom);
double gamma_quantile(double probability, double shape);
double beta_cdf(double x, double a, double b);
double beta_quantile(double probability, double a, double b);
double digamma(double x);
double trigamma(double x);
double median(std::vector<double> values);

}  // namespace simsurf

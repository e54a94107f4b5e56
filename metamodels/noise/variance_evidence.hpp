#pragma once

#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/core/observations.hpp>

namespace simsurf {

/// What the data says of one replication's variance at each point: a sample variance, or a squared residual.
/// Smoothers work on its logarithm, where skewed output does least harm.
struct VarianceEvidence {
  /// From the points with replications that differ.
  static VarianceEvidence of_replications(const Responses& responses);
  /// From residuals of the means, each with one degree of freedom.
  static VarianceEvidence of_residuals(const Responses& responses, const Vector& residuals);

  Index size() const { return std::ssize(points); }
  /// Unbiased for the log variance under normality, and their sampling variances.
  Vector logs() const;
  Vector log_variances() const;

  /// Given a smoother's variances at every design point, finds the factor that makes them right on average.
  double calibration(const Vector& smoothed) const;
  /// Puts a point's own variance back where it is too far from the smoothed one to be chance.
  void restore_outliers(Vector& smoothed) const;

  std::vector<Index> points;
  std::vector<double> variances;
  std::vector<double> freedoms;

 private:
  bool is_outlier(Index k, double smoothed) const;
};

Vector replication_counts(const Responses& responses);

/// The centre and spread of the means; the spread is never zero.
std::pair<double, double> response_scale(const Responses& responses);

/// Whether the means keep one sign but for noise, so that a log link can be tried.
bool keeps_one_sign(const Responses& responses);

}  // namespace simsurf

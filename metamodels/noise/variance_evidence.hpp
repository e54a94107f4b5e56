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

  /// A smoother's variances are right on average once they are multiplied by `factor`, and `floor` is added.
  struct Calibration {
    double factor = 1, floor = 0;
  };

  /// Given a smoother's variances at every design point, finds the factor that makes them right on average.
  double calibration(const Vector& smoothed) const;
  /// The same, for noise that may have rare large runs. A smoother of logarithms hardly sees them, and they
  /// need not follow its shape, so a part of the variance may be the same everywhere.
  Calibration calibration_with_floor(const Vector& smoothed) const;
  /// Puts a point's own variance back where it is too far from the smoothed one to be luck.
  void restore_outliers(Vector& smoothed) const;
  VarianceEvidence select(std::span<const Index> chosen) const;

  std::vector<Index> points;
  std::vector<double> variances;
  std::vector<double> freedoms;
  /// The variance that the closer half of each point's runs implies. Empty without the runs' values.
  std::vector<double> bulk_variances{};
  /// The median, over the points, of that over the sample variance. Rare large runs make it small.
  double usual_bulk_share = 1;
  /// Takes no outlier for luck, as the local methods do.
  bool trusts_outliers = false;

 private:
  bool is_outlier(Index k, double smoothed) const;
  /// An outlier that a few rare runs, or their absence, cannot explain.
  bool stands_apart(Index k, double smoothed) const;
};

Vector replication_counts(const Responses& responses);

/// The centre and spread of the means; the spread is never zero.
std::pair<double, double> response_scale(const Responses& responses);

/// Whether the means keep one sign but for noise, so that a log link can be tried.
bool keeps_one_sign(const Responses& responses);

}  // namespace simsurf

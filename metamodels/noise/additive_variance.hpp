#pragma once

#include <simsurf/metamodels/noise/variance_evidence.hpp>

namespace simsurf {

/// A replication's variance, with a logarithm that is a sum of shrunken cubics in the inputs. Its cost is
/// linear in the points and the inputs, so it serves the models made for large data.
class AdditiveVariance {
 public:
  /// No noise anywhere.
  AdditiveVariance() = default;
  AdditiveVariance(const Observations& data, const VarianceEvidence& evidence);

  /// At points in natural units.
  Vector operator()(const Points& x, const Domain& domain) const;
  /// At the design points, with the outliers' own variances.
  Vector at_design(const Observations& data, const VarianceEvidence& evidence) const;

  Archive archive() const;
  static AdditiveVariance from_archive(const Archive& archive);

 private:
  double level_ = 0;
  double floor_ = 0;    // added everywhere, for rare large runs
  Table coefficients_;  // a row for each input
  double least_log_ = 0, most_log_ = 0;
};

/// The smoothed variance of each point's mean; zero if there are too few replications to show it.
Vector smoothed_mean_variances(const Observations& data);

}  // namespace simsurf

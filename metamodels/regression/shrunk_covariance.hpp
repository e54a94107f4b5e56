#pragma once

#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/core/observations.hpp>

namespace simsurf {

/// Each replication's departure from its point's mean: a row for each replication, a column for each point.
/// Throws InputError unless every point has the same two or more replications.
Matrix replication_departures(const Observations& data);

/// The correlation between points under common random numbers, shrunk towards the identity by the intensity
/// of Schafer and Strimmer (2005), and always enough to be invertible.
struct ShrunkCorrelation {
  explicit ShrunkCorrelation(const Observations& data);

  Matrix correlation;
  double shrinkage = 0;
};

/// Each point's sample variance, with the others' mean for a single replication, and a floor where it is
/// zero. Ones if no point has a positive variance.
Vector usable_variances(Point variances);

}  // namespace simsurf

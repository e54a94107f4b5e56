#pragma once

#include <simsurf/core/numerics/linalg.hpp>

namespace simsurf {

struct ModeratedVariances {
  Vector variances;
  double freedom = 0;  // roughly, of a weighted sum of them; 0 if no point has a positive variance
};

/// The expected true variances given the sample ones, which are drawn towards their common level as far as
/// their scatter is only sampling error (Smyth 2004). A point with fewer than two replications gets that
/// level.
ModeratedVariances moderate_variances(const Vector& sample_variances, const Vector& counts);

}  // namespace simsurf

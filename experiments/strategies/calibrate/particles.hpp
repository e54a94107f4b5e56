#pragma once

#include <simsurf/experiments/strategies/optimise/proposals.hpp>

namespace simsurf::calibrate {

/// The logarithm of each point's weight, against an even spread over the allowed region.
using LogWeights = std::function<Vector(const Table& x)>;

/// Equally weighted points from that distribution.
struct Particles {
  /// `count` points are led to it by degrees, and are then multiplied to `final_count` and mixed: sequential
  /// Monte Carlo (Del Moral, Doucet and Jasra 2006). With no `final_count` they are mixed only a little.
  static Particles sample(const search::FeasibleRegion& feasible, const LogWeights& log_weights, Index count,
                          Index final_count, Stream stream);

  Table x;
  Vector log_weights;
  /// The mean weight over the region.
  double mass = 1;
};

/// Allowed points, each as likely as any other.
Table even_sample(const search::FeasibleRegion& feasible, Index count, Stream& stream);

}  // namespace simsurf::calibrate

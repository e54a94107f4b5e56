#pragma once

#include <simsurf/metamodels/model_set.hpp>

namespace simsurf {

/// What the runs so far say of one response.
struct Belief {
  std::shared_ptr<const FittedModel> model;
  double spread = 0;    // the variance of the mean over the domain
  double error = 0;     // the root mean square sd, over the root of that
  double shared = 0;    // the part of that error which only more replications lower, in the same units
  bool settled = true;  // whether the runs are enough to show the noise
};

/// Kriging of the response, or of its logarithm if that is likelier: the second knows that a steep end is
/// uncertain.
Belief believe(const Observations& all, const Table& probes, std::uint64_t seed);

}  // namespace simsurf

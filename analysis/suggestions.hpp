#pragma once

#include <simsurf/analysis/sensitivity.hpp>

namespace simsurf {

struct Suggestion {
  std::vector<double> x;
  Index replications;
  bool replicate;              // it is a point that has been simulated, or suggested, before
  double integrated_variance;  // over the box, once this and the earlier suggestions have been run
};

struct SuggestionSearch {
  Index count = 1;
  Index replications = 1;  // for each suggestion
  Index candidates = 1024;
  std::uint64_t seed = 1;
};

/// Greedily picks the runs that most lower a Gaussian process's integrated variance (Cohn 1996), which does
/// not depend on their results. Throws InputError for a model with no posterior covariance.
std::vector<Suggestion> suggest_points(const Surface& surface, const Observations& data,
                                       const SuggestionSearch& search, const PointSource& source);

}  // namespace simsurf

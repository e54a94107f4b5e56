#pragma once

#include <simsurf/analysis/questions/sensitivity.hpp>
#include <simsurf/metamodels/model_set.hpp>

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
  /// For each input, its value, or missing if it is free. Empty if all are.
  std::vector<double> fixed{};
  /// Also where the data is not.
  bool anywhere = false;
  FailureMap failures{};
  /// Points whose runs are still out. They count as made.
  Table pending{};
};

/// Greedily picks the runs that most lower a Gaussian process's integrated variance (Cohn 1996), which does
/// not depend on their results. Throws InputError for a model with no posterior covariance.
std::vector<Suggestion> suggest_points(const Surface& surface, const Observations& data,
                                       const SuggestionSearch& search, const PointSource& source);

/// A surface, and how much a unit of its variance counts.
using WeightedSurface = std::pair<const Surface*, double>;
/// The same for the weighted sum of several surfaces' variances.
std::vector<Suggestion> suggest_points(const std::vector<WeightedSurface>& surfaces, const Observations& data,
                                       const SuggestionSearch& search, const PointSource& source);

/// As a table, for one response of a model file, or with no name for all of them. 0 replications means the
/// data's median.
Answer suggest(const ModelSet& models, const std::string& response, SuggestionSearch search,
               const PointSource& source);

}  // namespace simsurf

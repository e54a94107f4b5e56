#pragma once

#include <simsurf/core/settings/options.hpp>

namespace simsurf {

inline constexpr Index kLongestRun = 1'000'000'000'000;

/// How long each replication runs.
struct RunLength {
  enum class Rule { fixed, whitt, pilot };

  Rule rule = Rule::fixed;
  Index length = 0;       // fixed: of every run; pilot: of the pilot runs
  double rsd = kMissing;  // the relative standard deviation wanted of a point's mean
  Index pilot_replications = 0;
  Index shortest = 1;
  Index longest = kLongestRun;

  static std::vector<Option> options();
  /// Where the rule is not named it follows from the keys, and from whether the simulator has a variance
  /// formula.
  static RunLength from_options(const Options& options, Index default_length, bool has_variance_formula);

  /// The length at which the mean of the replications has the wanted RSD (Whitt 1989).
  Index for_variance(double asymptotic_variance, double mean, Index replications) const;
};

/// Effort c split into r c^(d/(d+4)) points with c^(4/(d+4)) / r replications each (Glynn 2012).
struct BudgetSplit {
  Index points;
  Index replications;
};
BudgetSplit split_budget(double effort, double ratio, Index dimension);

}  // namespace simsurf

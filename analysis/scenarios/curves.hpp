#pragma once

#include <simsurf/analysis/scenarios/comparison.hpp>

namespace simsurf::scenarios {

/// The marginal standard error rule (White 1997): drop the start that leaves the rest's mean most precise.
struct WarmUp {
  /// A long curve is first averaged in fives. Missing values are passed over.
  static WarmUp of(Point curve, double every);

  /// Each time that might be dropped, and the squared standard error that the rest would have.
  std::vector<double> times, errors;
  /// Missing if the curve is too short to judge, or if the rule would drop more than half of it.
  double suggested = kMissing;
};

/// One series in one scenario.
struct Curve {
  /// At each time, over the runs that reached it. Each interval holds alone.
  std::vector<Estimate> means;
  std::vector<Index> runs;
  WarmUp warm_up;
};

/// A curve for each scenario.
std::vector<Curve> curves_of(const Runs& runs, Index timeline);

}  // namespace simsurf::scenarios

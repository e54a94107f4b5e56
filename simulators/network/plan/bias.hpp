#pragma once

#include <simsurf/simulators/network/plan/run_plan.hpp>

namespace simsurf::network {

/// The standard errors by which pilot runs must differ.
inline constexpr double kClearDifference = 3;

/// Counts and extremes grow with the run, and have no steady value to miss.
bool has_steady_value(const Measure& measure);

/// A response whose mean over many runs is not the value that it stands for.
struct Bias {
  Index response;
  /// As a share of the right value: negative if too low.
  double relative;
  /// If pilot runs have shown it. Otherwise only the size of `relative` is known, from formulas.
  double biased = kMissing, right = kMissing;
};

struct RunBiases {
  std::vector<Bias> biases;
  bool short_warmup = false, short_run = false, cuts_periods = false;
  RunPlan ample;
};

/// Against the steady state, of runs that follow a plan or end at the model's horizon. A bias counts if it
/// shows beside the interval of so many replications.
RunBiases run_biases(const Model& model, const Relaxation& relaxation, const RunPlan& plan,
                     Index replications);

/// A run length at which uncorrected quantiles have no bias that so many replications would show.
Index longer_for_quantiles(const Model& model, const Relaxation& relaxation, Index length,
                           Index replications);

}  // namespace simsurf::network

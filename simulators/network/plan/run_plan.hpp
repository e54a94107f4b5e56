#pragma once

#include <simsurf/simulators/network/plan/relaxation.hpp>

namespace simsurf::network {

inline constexpr Index kUsualLength = 10'000;
/// With so many periods in a run, a part of one does not matter.
inline constexpr double kManyPeriods = 50;

/// How long the runs at one point are, in arrivals.
struct RunPlan {
  /// Puts it into a model, and returns the run's length.
  Index apply(Model& model) const;

  Index warmup = 0, length = kUsualLength;
  /// If positive, these times take their place.
  double warmup_time = 0, window = 0;
  bool corrects_quantiles = false;
};

/// What the planner may lengthen.
struct Freedom {
  bool warmup = false, length = false;
};

/// `usual` itself wherever that leaves no bias to speak of.
RunPlan plan_run(const Model& model, const Relaxation& relaxation, RunPlan usual, Freedom freedom);

}  // namespace simsurf::network

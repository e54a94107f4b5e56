#pragma once

#include <simsurf/simulators/network/models.hpp>
#include <simsurf/simulators/network/plan/bias.hpp>
#include <simsurf/simulators/run_use.hpp>

namespace simsurf::network {

/// Chooses what a spec leaves open about its runs, and finds what the spec's own choices cost.
///
/// A spec whose usual runs are sound at every checked point has them everywhere. Otherwise each point gets
/// what it needs. Either way a run depends only on its point and on `fingerprint`.
class Planner {
 public:
  Planner(const Models& models, const RunUse& use);

  /// Completes the model at a point. Returns the length of a run that is asked for with `length`.
  Index prepare(Model& model, Point x, Index length) const;

  bool chooses_warmup() const { return freedom_.warmup; }
  std::string fingerprint() const;
  /// What was chosen, if that is not the usual.
  std::string note() const;
  const Strings& warnings() const;

 private:
  Relaxation relaxation_of(const Model& model) const;
  RunPlan plan_at(const Model& model, Point x) const;
  void plan_steady_runs();
  void plan_days();
  void warn_of_short_runs() const;
  /// Empty if the runs there have no bias.
  std::string bias_warning(Point x) const;
  void warn_of_short_horizon() const;
  std::string described(const std::vector<Bias>& biases, Point x) const;

  const Models& models_;
  RunUse use_;
  RunPlan usual_;
  Freedom freedom_;
  /// The checked point that needs the longest runs.
  std::vector<double> slowest_;
  /// The shares that are over all customers though the spec does not say so.
  std::set<Index> pooled_;
  mutable std::mutex mutex_;
  mutable std::map<std::vector<double>, RunPlan> plans_;
  mutable std::once_flag warned_;
  mutable Strings warnings_;
};

}  // namespace simsurf::network

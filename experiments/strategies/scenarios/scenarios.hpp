#pragma once

#include <simsurf/experiments/study/strategy.hpp>

namespace simsurf {

/// Compares the spec's points with a baseline, with no metamodel. The design has made their first runs; for a
/// precision it adds more, equally at every point.
class ScenarioStrategy : public Strategy {
 public:
  ScenarioStrategy(const StudySpec& spec, const ScenarioQuestion& question)
      : spec_(spec), question_(question) {}

  std::string subject() const override;
  Step next(const History& history, const Archive& state) const override;
  Finding conclude(const History& history, const Archive& state) const override;

 private:
  /// Each point's first `replications`, or if that is 0, those of the design.
  scenarios::Runs runs_in(const RunLog& log, Index replications, bool with_series) const;

  const StudySpec& spec_;
  const ScenarioQuestion& question_;
};

/// The same runs, with every point's early replications before any point's late ones. A time limit then
/// leaves all the points alike.
Batch in_rounds(const Batch& batch);

}  // namespace simsurf

#pragma once

#include <simsurf/experiments/study/strategy.hpp>

namespace simsurf {

/// Adds runs where they cut the responses' integrated error most, until the spec's budget or accuracy is
/// reached. Says which it was.
class RefineStrategy : public Strategy {
 public:
  RefineStrategy(const StudySpec& spec, const Refinement& wanted) : spec_(spec), wanted_(wanted) {}

  std::string subject() const override { return "refine"; }
  Step next(const History& history, const Archive& state) const override;
  Finding conclude(const History& history, const Archive& state) const override;
  Index least_runs() const override { return 1; }

 private:
  const StudySpec& spec_;
  const Refinement& wanted_;
};

}  // namespace simsurf

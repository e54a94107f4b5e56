#pragma once

#include <simsurf/experiments/study/strategy.hpp>

namespace simsurf {

/// A criterion's sign and text, with the formulas of the derived values that it reads.
std::string meaning_of(const StudySpec& spec, const Criterion& criterion);

/// The same, with few enough runs in flight that a search has results to learn from.
History paced_for(const Goal& goal, History history);

/// Searches for the spec's goal, and checks the answer on fresh runs.
class GoalStrategy : public Strategy {
 public:
  GoalStrategy(const StudySpec& spec, const Goal& goal) : spec_(spec), goal_(goal) {}

  std::string subject() const override;
  Step next(const History& history, const Archive& state) const override;
  Finding conclude(const History& history, const Archive& state) const override;
  Standing standing(const Archive& state) const override;
  std::optional<Index> reserve(const Archive& state) const override;
  Index least_runs() const override;
  bool outlasts_bad_seeds() const override { return !spec_.deterministic && !goal_.is_listed(); }

 private:
  const StudySpec& spec_;
  const Goal& goal_;
};

}  // namespace simsurf

#pragma once

#include <simsurf/experiments/study/strategy.hpp>

namespace simsurf {

/// Searches for the points that no other beats in every objective, and checks them on fresh runs.
class FrontStrategy : public Strategy {
 public:
  FrontStrategy(const StudySpec& spec, const Goal& goal) : spec_(spec), goal_(goal) {}

  std::string subject() const override;
  Step next(const History& history, const Archive& state) const override;
  Finding conclude(const History& history, const Archive& state) const override;
  std::optional<Index> reserve(const Archive& state) const override;
  Index least_runs() const override;
  bool outlasts_bad_seeds() const override { return true; }

 private:
  const StudySpec& spec_;
  const Goal& goal_;
};

}  // namespace simsurf

#pragma once

#include <simsurf/experiments/study/strategy.hpp>

namespace simsurf {

/// Rules out settings in waves of runs (Craig et al. 1997), samples what is left by its likelihood, and
/// checks the sample on fresh runs.
class CalibrateStrategy : public Strategy {
 public:
  CalibrateStrategy(const StudySpec& spec, const Calibration& calibration)
      : spec_(spec), calibration_(calibration) {}

  std::string subject() const override;
  Step next(const History& history, const Archive& state) const override;
  Finding conclude(const History& history, const Archive& state) const override;
  std::optional<Index> reserve(const Archive& state) const override;
  Index least_runs() const override;

 private:
  const StudySpec& spec_;
  const Calibration& calibration_;
};

}  // namespace simsurf

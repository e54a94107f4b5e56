#pragma once

#include <simsurf/experiments/study/strategy.hpp>

namespace simsurf {

/// Asks for the spec's design, but for the runs that the study has inherited.
class DesignStrategy : public Strategy {
 public:
  explicit DesignStrategy(const StudySpec& spec) : spec_(spec) {}

  std::string subject() const override;
  Step next(const History& history, const Archive& state) const override;
  RunLog::Origin origin() const override { return RunLog::Origin::design; }

 private:
  const StudySpec& spec_;
};

}  // namespace simsurf

#pragma once

#include <simsurf/experiments/study/study_spec.hpp>

namespace simsurf::search {

/// How a search divides the runs from `start` to `budget`. It goes through the stages in this order.
struct Plan {
  Plan(const StudySpec& spec, const Goal& goal, Index start, Index budget);

  /// The runs spent by the end of each stage; the check takes the rest.
  Index global_end, local_end, contest_end, checks;

  /// In the global stage: a point's runs, the points in a batch, and those of the first design.
  Index runs_each = 1, batch = 4, opening = 0;
  /// In the local stage: the points in a step, and the steps.
  Index stencil = 0, steps = 0;
  bool has_limits;  // on random values
};

}  // namespace simsurf::search

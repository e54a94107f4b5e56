#pragma once

#include <simsurf/experiments/study/strategy.hpp>

namespace simsurf {

/// What the uncertain inputs do to the responses, and to any limits: at the `answer` if there is one, and
/// otherwise in each scenario or at the middle of the design.
Finding account_of_uncertainty(const StudySpec& spec, const RunLog& log, Point answer);

}  // namespace simsurf

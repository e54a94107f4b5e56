#pragma once

#include <simsurf/experiments/study/strategy.hpp>

namespace simsurf {

/// Those that the spec calls for, in the order of their turns. The design's is always the first.
Strategies strategies_for(const StudySpec& spec);

}  // namespace simsurf

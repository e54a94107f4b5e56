#pragma once

#include <simsurf/analysis/inference/estimate.hpp>

namespace simsurf {

/// The value, down to the second digit of this interval's width. With no interval it gets six digits.
std::string justified_text(double value, const Estimate& interval);

}  // namespace simsurf

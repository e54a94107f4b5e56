#pragma once

#include <functional>

#include <simsurf/core/domain.hpp>

namespace simsurf {

/// Maps a uniform number to the input's unit scale, so that it has the distribution that `text` names, cut to
/// the input's range. Says in `warnings` if that cuts much. Throws InputError for a text that does not suit.
std::function<double(double)> input_distribution(const Input& input, const std::string& text,
                                                 Strings& warnings);

}  // namespace simsurf

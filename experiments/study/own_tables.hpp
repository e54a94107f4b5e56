#pragma once

#include <functional>

#include <simsurf/core/system/files.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {

/// Reads a CSV file that simsurf wrote, header included. It guesses nothing, and takes an absent file as
/// empty.
void each_record(const Path& file, const std::function<void(const Strings&)>& visit);

}  // namespace simsurf

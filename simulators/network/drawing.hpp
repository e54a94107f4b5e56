#pragma once

#include <simsurf/simulators/network/model.hpp>

namespace simsurf::network {

/// As Drawable::drawing has it, from pilot runs of this length.
Archive drawing_of(Model model, Index length);

}  // namespace simsurf::network

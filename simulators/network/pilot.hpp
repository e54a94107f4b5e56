#pragma once

#include <simsurf/simulators/network/model.hpp>

namespace simsurf::network {

/// The arrivals after which a run has forgotten its empty start, by the MSER rule (White 1997) on the mean
/// number in the network over some pilot runs, and doubled for safety.
Index choose_warmup(Model model);

/// Whether a pilot run is still drifting at its end.
bool pilot_drifts(Model model);

}  // namespace simsurf::network

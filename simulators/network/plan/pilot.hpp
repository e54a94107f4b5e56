#pragma once

#include <simsurf/simulators/network/plan/relaxation.hpp>

namespace simsurf::network {

/// A run on streams that no study uses. Nothing if it fails: the study's own runs will say why.
std::optional<RunResult> try_pilot(Model model, Index index, Index length, Index checkpoints = 16);

/// The arrivals after which a run has forgotten its empty start, by the MSER rule (White 1997) on the mean
/// number in the network over some pilot runs, and doubled for safety.
Index choose_warmup(Model model);

/// The arrivals over which the number in the network stays correlated. Nothing if that keeps growing.
std::optional<double> pilot_memory(Model model, const Relaxation& relaxation);

/// Whether a pilot run is still drifting at its end.
bool pilot_drifts(Model model);

}  // namespace simsurf::network

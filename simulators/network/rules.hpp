#pragma once

#include <simsurf/simulators/network/model.hpp>

namespace simsurf::network {

/// Whether a model combines features whose rule has been corrected since the second release, so that the runs
/// which that stored must not be used.
bool follows_corrected_rules(const Model& model);

/// Whether a more urgent customer could interrupt a stage's service.
bool can_be_preempted(const Model& model, Index stage);

}  // namespace simsurf::network

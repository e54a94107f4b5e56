#pragma once

#include <simsurf/simulators/network/model.hpp>

namespace simsurf::network {

/// Whether one patient class passes once through stations that only queue, and only its times are measured.
bool is_flow_line(const Model& model);

/// Such a network needs no calendar, since nothing acts on an earlier station. It gives what Run would.
RunResult run_flow_line(const Model& model, const Replication& replication, Index checkpoints);

}  // namespace simsurf::network

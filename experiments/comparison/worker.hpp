#pragma once

#include <simsurf/experiments/comparison/schedule.hpp>
#include <simsurf/experiments/runs/sampling.hpp>

namespace simsurf {

/// How many units may be in progress at once, given the threads and the spec's memory limit.
Index units_at_once(const Spec& spec, Index threads);

/// Simulates, fits and scores units until the source has no more. Units run side by side as far as memory
/// allows; threads left over help inside them, with design points and predictions.
void work_through(const Spec& spec, UnitSource& source, Ledger& ledger, SamplingMonitor& monitor);

}  // namespace simsurf

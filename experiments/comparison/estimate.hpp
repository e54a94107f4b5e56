#pragma once

#include <simsurf/analysis/report/sheet.hpp>
#include <simsurf/experiments/spec/spec.hpp>

namespace simsurf {

/// What a whole cell will take.
struct CellEstimate {
  double customers = 0;           // the run lengths, added up
  double simulating_seconds = 0;  // on one core
  double fitting_seconds = 0;
  double calls = 0;  // of the simulator, pilot and reference runs included
  double reference_calls = 0;
};

/// Times a sample of each cell's work on one thread, and scales it up. It writes nothing.
std::vector<CellEstimate> estimate_cells(const Spec& spec);

/// The table that `--dry-run` prints, with totals for one of `shards` shards on so many threads.
Sheet estimate_table(const Spec& spec, const std::vector<CellEstimate>& estimates, Index threads,
                     Index shards);

}  // namespace simsurf

#include <simsurf/experiments/runs/export.hpp>
#include <simsurf/experiments/spec/spec.hpp>

#include "batch.hpp"

namespace simsurf::cli {
namespace {

void simulate(const Arguments& arguments) {
  const Spec spec =
      Spec::load(arguments.operands[0], {.overrides = arguments.all("set"), .with_metamodels = false});
  if (spec.cells.size() > 1)
    tell(fmt::format("note: this is the first of the sweep's {} cells ({}); choose another with --set",
                     spec.cells.size(), spec.manifest.describe(spec.manifest.cells[0])));
  if (spec.cells[0].gaussian_noise)
    tell("note: with noise: gaussian this is the closed form plus normal noise, not simulation output");
  tell_warnings(*spec.cells[0].simulator);
  export_replications(spec.cells[0], arguments.integer("macro-replication", 0, 0), print,
                      arguments.has("quiet"));
}

const AddCommand simulate_command{
    {"simulate",
     "SPEC [options]",
     "Print one macro-replication of a spec as CSV.",
     "The columns are the inputs, replication and the responses, with regime and share where the simulator "
     "has regimes.\n"
     "`simsurf fit` reads it as it stands.\n\nExample: simsurf simulate mg1-demo --set design.points=100 > "
     "runs.csv",
     {{"set", "KEY=VALUE", "Change a key of the spec.", true},
      {"macro-replication", "M", "Which one, from 0 (the default)."},
      {"quiet", "", "Show no progress."}},
     1,
     1,
     simulate}};

}  // namespace
}  // namespace simsurf::cli

#include "command.hpp"

namespace simsurf::cli {
namespace {

constexpr const char* kStarter =
    R"(# A simsurf spec. Run it with `simsurf run FILE`; `simsurf describe spec` lists every key.
# For completion in an editor, run `simsurf schema > simsurf.schema.json` and remove one # below.
## yaml-language-server: $schema=simsurf.schema.json
name: starter
seed: 1

# What to simulate. `simsurf list` names the choices, and `simsurf describe mg1` gives this one's options.
simulator: {type: mg1, dimension: 3}
# Or a program of your own, in any language:
# simulator: {type: command, command: [python3, model.py], inputs: {staff: [1, 10], load: [0.5, 0.9]}}

# Where, how often and for how long.
design: {type: sobol, points: 100}
replications: 16
run_length: {rsd: 0.1}          # long enough for a 10% error in each point's mean; or {length: 10000}
random_numbers: independent     # or common

# What to fit. Each is scored at the prediction points, against the truth or against reference runs.
metamodels:
  - additive
  - mls
  - {type: polynomial, degree: 2, label: quadratic}
prediction: {points: 150, margin: 0.1}
macro_replications: 5           # repeats of the whole experiment, which give the standard errors

# Entries are crossed; the keys of one entry move together.
sweep:
  - {design.points: [100, 400]}
)";

void init(const Arguments& arguments) {
  if (arguments.operands.empty() || arguments.operands[0] == "-") return print(kStarter);
  const Path file = arguments.operands[0];
  if (std::filesystem::exists(file))
    throw InputError("{} exists; choose another name, or remove it first", file.string());
  prepare_folder(file.parent_path());
  write_atomically(file, kStarter);
  tell(fmt::format("Wrote {0}. Next: simsurf run {0}", file.string()));
}

const AddCommand command{{"init",
                          "[FILE]",
                          "Write a commented starter spec.",
                          "Without FILE it is printed.\n\nExample: simsurf init study.yaml",
                          {},
                          0,
                          1,
                          init}};

}  // namespace
}  // namespace simsurf::cli

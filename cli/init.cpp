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

constexpr const char* kStudy =
    R"(# A study of your own model. Run it with `simsurf study FILE`; `simsurf describe spec` lists every key.
simulator:
  type: command
  command: [python3, {0}]
  inputs:
    load: [0.5, 0.9]                                      # any number in this range
    tills: {{type: integer, range: [1, 6]}}
    queue: {{type: categorical, levels: [shared, separate]}}
    customers: 500                                        # fixed: sent to the model, never varied
  responses: [wait, longest]                              # the names in the model's answer

where: ["tills > 1 or queue == shared"]                   # the points that are allowed
derived: {{cost: "20 * tills + 15 * wait"}}

design: {{type: sobol, points: 40}}                         # raise either, and only the new runs are made
replications: 5
parallel: auto                                            # a goal keeps every worker busy
)";

constexpr const char* kScenarios =
    R"(# Scenarios of your own model. Run it with `simsurf study FILE`; `simsurf describe spec` lists every key.
simulator:
  type: command
  command: [python3, {0}]
  inputs: {{load: 0.85, tills: 3, queue: separate, customers: 500}}   # as things are today
  responses: [wait, longest]                              # the names in the model's answer

scenarios:                                                # each names only what it changes
  today: {{}}                                               # the first is the baseline
  one queue: {{queue: shared}}
  a quieter day: {{load: 0.8}}

replications: {{precision: 10%, of: [wait], most: 500}}     # or a count, such as 100
)";

constexpr const char* kModel =
    R"("""A shop's tills. Put your own model in `simulate`, and its inputs and responses in the spec."""
import json
import random
import sys


def simulate(load: float, tills: int, queue: str, customers: int, seed: int) -> dict[str, float]:
    chance = random.Random(seed)
    free_at = [0.0] * tills
    now, waits = 0.0, []
    for _ in range(customers):
        now += chance.expovariate(load * tills)
        till = free_at.index(min(free_at)) if queue == "shared" else chance.randrange(tills)
        waits.append(max(free_at[till] - now, 0.0))
        free_at[till] = now + waits[-1] + chance.expovariate(1.0)
    return {"wait": sum(waits) / customers, "longest": max(waits)}


# One line in, one line out. Messages go to stderr.
for line in sys.stdin:
    request = json.loads(line)
    answer = simulate(**request["inputs"], seed=request["seed"])
    print(json.dumps({"id": request["id"], **answer}), flush=True)
)";

void write_new(const std::vector<std::pair<Path, std::string>>& files) {
  for (const auto& [file, text] : files)
    if (std::filesystem::exists(file))
      throw InputError("{} exists; choose another name, or remove it first", file.string());
  prepare_folder(files[0].first.parent_path());
  for (const auto& [file, text] : files) write_atomically(file, text);
}

void init_study(const Path& file, const char* spec) {
  const Path model = file.parent_path() / (file.stem().string() + "_model.py");
  write_new(
      {{file, fmt::format(fmt::runtime(spec), Value::scalar(model.filename()).yaml())}, {model, kModel}});
  tell(fmt::format("Wrote {0} and {1}. Next: simsurf study {0}", file.string(), model.string()));
}

void init(const Arguments& arguments) {
  const bool prints = arguments.operands.empty() || arguments.operands[0] == "-";
  if (arguments.has("scenarios"))
    return init_study(prints ? "scenarios.yaml" : arguments.operands[0], kScenarios);
  if (arguments.has("study")) return init_study(prints ? "study.yaml" : arguments.operands[0], kStudy);
  if (prints) return print(kStarter);
  write_new({{arguments.operands[0], kStarter}});
  tell(
      fmt::format("Wrote {0}. Next: simsurf run {0}\nFor a study of a model of your own, use `simsurf init "
                  "--study`, or --scenarios.",
                  arguments.operands[0]));
}

const AddCommand init_command{
    {"init",
     "[FILE] [--scenarios | --study]",
     "Write a commented starter spec.",
     "Without FILE, a spec that compares metamodels is printed.\n\nExample: simsurf init --study shop.yaml",
     {{"scenarios", "",
       "A comparison of a few scenarios, with a Python model beside it (default FILE: scenarios.yaml)."},
      {"study", "", "A study, with a Python model beside it to make your own (default FILE: study.yaml)."}},
     0,
     1,
     init}};

}  // namespace
}  // namespace simsurf::cli

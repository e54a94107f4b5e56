#include <algorithm>

#include <simsurf/core/data/csv_writer.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/experiments/spec/spec.hpp>
#include <simsurf/experiments/spec/subject.hpp>

#include "command.hpp"

namespace simsurf::cli {
namespace {

void print_layout(const Domain& domain, const Layout& layout) {
  Strings columns = domain.names();
  if (!layout.replications.empty()) columns.emplace_back("replications");
  std::string text = csv_line(columns);
  std::vector<double> buffer;
  for (Index i = 0; i < layout.points.size(); ++i) {
    append_csv_point(text, domain, layout.points.row(i, buffer));
    if (!layout.replications.empty()) text += fmt::format("{},", layout.replications[i]);
    text.back() = '\n';
    if (text.size() > 1'000'000) {
      print(text);
      text.clear();
    }
  }
  print(text);
}

void design_of_spec(const Arguments& arguments) {
  for (const char* flag : {"dimension", "points", "level", "seed", "scramble", "option"})
    if (arguments.has(flag))
      throw InputError("--{} does not apply to a spec; use --set, as in --set design.points=50", flag);
  const Spec spec =
      Spec::load(arguments.operands[0], {.overrides = arguments.all("set"), .with_metamodels = false});
  const Cell& cell = spec.cells[0];
  if (spec.cells.size() > 1) tell("note: this is the sweep's first cell; choose another with --set");
  if (arguments.has("count")) return print(fmt::format("{}\n", cell.points));
  print_layout(cell.domain, checked_layout(cell.design, cell.domain, cell.seed));
}

void design(const Arguments& arguments) {
  const std::string& name = arguments.operands[0];
  const Strings bundled = bundled_spec_names();
  if (!Design::registry().descriptions().contains(name) &&
      (std::filesystem::exists(name) || Path(name).has_extension() || name == "-" ||
       std::count(bundled.begin(), bundled.end(), name) > 0))
    return design_of_spec(arguments);
  if (arguments.has("set")) throw InputError("--set is for a spec; use --option");
  Value given;
  given.set("type", Value::scalar(arguments.operands[0]));
  for (const std::string flag : {"points", "level"})
    if (arguments.has(flag)) given.set(flag, Value::parse(arguments.text(flag), "--" + flag));
  if (arguments.has("scramble")) given.set("scramble", Value::scalar("true", {"--scramble"}));
  add_options(given, arguments);
  const Component<Design> chosen = Design::registry().make(given);
  arguments.text("dimension");
  const Domain cube = Domain::cube(arguments.integer("dimension", 0, 1, kMostInputs));
  if (arguments.has("count")) return print(fmt::format("{}\n", chosen->size(cube)));
  if (chosen->memory(cube) > machine_memory())
    throw InputError(
        "{} points need about {} of memory, more than there is; ask for fewer, or only --count them",
        chosen->size(cube), bytes_text(chosen->memory(cube)));

  print_layout(cube, checked_layout(chosen, cube, arguments.integer("seed", 1, 0)));
}

const AddCommand design_command{
    {"design",
     "(SPEC | TYPE --dimension D) [options]",
     "Print a design as CSV: a spec's in its own names and units, or any in the unit cube.",
     "Example: simsurf design sobol --dimension 3 --points 128",
     {{"dimension", "D", "The number of inputs."},
      {"points", "N", "The number of points."},
      {"level", "L", "A sparse grid's level, or a lattice's values for each input."},
      {"seed", "S", "For random designs (default 1)."},
      {"scramble", "", "sobol: randomise the digits, from the seed."},
      {"option", "KEY=VALUE", "Set another of the design's options.", true},
      {"set", "KEY=VALUE", "Change a key of the spec.", true},
      {"count", "", "Print only the number of points, without building them."}},
     1,
     1,
     design}};

}  // namespace
}  // namespace simsurf::cli

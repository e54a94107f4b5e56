#include <simsurf/core/data/csv_writer.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/designs/design.hpp>

#include "command.hpp"

namespace simsurf::cli {
namespace {

void design(const Arguments& arguments) {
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

  const Points points =
      chosen->generate(cube, StreamAddress(arguments.integer("seed", 1, 0), Activity::design).stream());
  std::string text = csv_line(cube.names());
  std::vector<double> buffer;
  for (Index i = 0; i < points.size(); ++i) {
    append_csv_numbers(text, points.row(i, buffer));
    text.back() = '\n';
    if (text.size() > 1'000'000) print(std::exchange(text, {}));
  }
  print(text);
}

const AddCommand command{{"design",
                          "TYPE --dimension D (--points N | --level L) [options]",
                          "Print a design in the unit cube as CSV.",
                          "Example: simsurf design sobol --dimension 3 --points 128",
                          {{"dimension", "D", "The number of inputs."},
                           {"points", "N", "The number of points."},
                           {"level", "L", "A sparse grid's level, or a lattice's values for each input."},
                           {"seed", "S", "For random designs (default 1)."},
                           {"scramble", "", "sobol: randomise the digits, from the seed."},
                           {"option", "KEY=VALUE", "Set another of the design's options.", true},
                           {"count", "", "Print only the number of points, without building them."}},
                          1,
                          1,
                          design}};

}  // namespace
}  // namespace simsurf::cli

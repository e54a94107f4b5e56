
#include <simsurf/experiments/spec/spec.hpp>

#include "command.hpp"

namespace simsurf::cli {
namespace {

void list(const Arguments& /*arguments*/) {
  for (const Catalogue* catalogue : Catalogue::all()) {
    print(catalogue->kind() + "s:\n");
    for (const auto& [name, description] : catalogue->descriptions())
      print(fmt::format("  {:<20} {}\n", name, description.summary));
    print("\n");
  }
  print("bundled specs:\n");
  for (const std::string& name : bundled_spec_names()) print("  " + name + "\n");
}

const AddCommand list_command{{"list",
                               "",
                               "List the simulators, designs, metamodels and bundled specs.",
                               "`simsurf describe NAME` gives the options of one.",
                               {},
                               0,
                               0,
                               list}};

}  // namespace
}  // namespace simsurf::cli

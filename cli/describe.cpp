#include <simsurf/experiments/spec/spec.hpp>

#include "command.hpp"

namespace simsurf::cli {
namespace {

std::string list_options(const std::vector<Option>& options, const std::string& prefix = "") {
  std::string text;
  for (const Option& option : options) {
    const bool has_default = !option.fallback.empty() && option.members.empty();
    text += fmt::format(
        "  {}{}  ({}{})\n      {}\n", prefix, option.name, option.rule(),
        option.is_required ? "; required" : (has_default ? "; default " + option.fallback : ""), option.help);
    text += list_options(option.members, prefix + option.name + ".");
  }
  return text;
}

void describe(const Arguments& arguments) {
  const std::string& name = arguments.operands[0];
  if (name == "spec") return print("The keys of a spec:\n" + list_options(spec_options()));
  Strings names{"spec"}, found;
  for (const Catalogue* catalogue : Catalogue::all())
    for (const auto& [known, description] : catalogue->descriptions()) {
      names.push_back(known);
      if (known == name)
        found.push_back(fmt::format("{} ({}): {}\n\n{}", name, catalogue->kind(), description.summary,
                                    description.options.empty()
                                        ? "It has no options.\n"
                                        : "Options:\n" + list_options(description.options)));
    }
  if (found.empty()) throw InputError("nothing is called '{}'; {}", name, suggestion(name, names));
  print(join(found, "\n"));
}

const AddCommand describe_command{
    {"describe",
     "NAME",
     "Give the options of a simulator, design or metamodel.",
     "`simsurf describe spec` gives the keys of a spec.\n\nExample: simsurf describe mls",
     {},
     1,
     1,
     describe}};

}  // namespace
}  // namespace simsurf::cli

#include <simsurf/experiments/spec/spec.hpp>

#include "command.hpp"

namespace simsurf::cli {
namespace {

std::string names_in(const Catalogue& catalogue) {
  Strings names;
  for (const auto& entry : catalogue.descriptions()) names.push_back(entry.first);
  return join(names, " ");
}

void completion(const Arguments& arguments) {
  if (!arguments.operands.empty() && arguments.operands[0] != "bash")
    throw InputError("there is completion for bash only, not '{}'", arguments.operands[0]);
  const std::string specs = join(bundled_spec_names(), " "), metamodels = names_in(Metamodel::registry()),
                    designs = names_in(Design::registry());
  std::map<std::string, std::string> operands{
      {"run", specs},
      {"simulate", specs},
      {"study", specs},
      {"design", designs},
      {"describe", fmt::format("spec {} {} {}", names_in(Simulator::registry()), designs, metamodels)}};
  Strings names;
  std::string cases;
  for (const auto& [name, command] : commands()) {
    if (command.is_hidden()) continue;
    names.push_back(name);
    Strings flags;
    for (const Flag& flag : command.all_flags()) flags.push_back("--" + flag.name);
    cases += fmt::format("    {}) flags='{}' words='{}' ;;\n", name, join(flags, " "), operands[name]);
  }
  print(fmt::format(R"sh(_simsurf() {{
  local current=${{COMP_WORDS[COMP_CWORD]}} previous=${{COMP_WORDS[COMP_CWORD - 1]}} flags='--help --version' words=''
  case ${{COMP_WORDS[1]}} in
{}  esac
  if ((COMP_CWORD == 1)); then words='{}'; fi
  case $previous in
    --model) words='{}' ;;
    --out | --plugin) words='' ;;
  esac
  if [[ $current == -* ]]; then words=$flags; fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
  if ((COMP_CWORD > 1)) && [[ -n $words && $current != -* && $previous != --model && ${{COMP_WORDS[1]}} =~ ^(run|simulate|study)$ ]]; then
    compopt -o filenames 2>/dev/null
    mapfile -t -O "${{#COMPREPLY[@]}}" COMPREPLY < <(compgen -f -- "$current")
  fi
}}
complete -o default -F _simsurf simsurf
)sh",
                    cases, join(names, " "), metamodels));
}

const AddCommand completion_command{{"completion",
                                     "[bash]",
                                     "Print the Bash completion script.",
                                     "The package installs it. Otherwise: source <(simsurf completion)",
                                     {},
                                     0,
                                     1,
                                     completion}};

}  // namespace
}  // namespace simsurf::cli

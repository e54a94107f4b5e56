#include <csignal>

#include <simsurf/core/system/notices.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/core/system/platform.hpp>
#include <simsurf/core/version.hpp>
#include <simsurf/experiments/spec/plugins.hpp>

#include "command.hpp"

namespace simsurf::cli {
namespace {

std::string overview() {
  std::string text =
      "simsurf runs a stochastic simulation over a design, fits metamodels, and says how good each is.\n\n"
      "Usage: simsurf COMMAND [ARGUMENTS]\n\nCommands:\n";
  for (const auto& [name, command] : commands())
    if (!command.is_hidden()) text += fmt::format("  {:<12} {}\n", name, command.summary);
  return text +
         "\nTry `simsurf run mg1-demo`, or `simsurf COMMAND --help`. `simsurf --version` gives the version.\n"
         "Exit codes: 0 done, 1 the work failed, 2 the input or usage is wrong.\n";
}

void dispatch(Strings words) {
  if (words.empty()) throw InputError("no command given\n\n{}", overview());
  if (words[0] == "--version") return print(fmt::format("simsurf {}\n", version()));
  if (words[0] == "--help" || words[0] == "-h" || words[0] == "help") {
    if (words.size() == 1) return print(overview());
    words = {words[1], "--help"};
  }
  const auto found = commands().find(words[0] == "optimise" ? "optimize" : words[0]);
  if (found == commands().end()) {
    Strings names;
    for (const auto& entry : commands())
      if (!entry.second.is_hidden()) names.push_back(entry.first);
    throw InputError("unknown command '{}'; {}", words[0], suggestion(words[0], names));
  }
  const Command& command = found->second;
  const Arguments arguments = command.parse({words.begin() + 1, words.end()});
  if (arguments.has("help")) return print(command.help());
  for (const std::string& plugin : arguments.all("plugin")) load_plugin(plugin);
  // `run` sets its own, because its estimates need to know the machine's.
  const Index threads = arguments.integer("threads", 0, 1, 1024);
  with_threads(command.name == "run" ? 0 : threads, [&] { command.run(arguments); });
}

}  // namespace
}  // namespace simsurf::cli

int main(int argc, char** argv) {
  using simsurf::cli::tell;
  // A file-size limit should be an error with a message, as a full disk is.
  std::signal(SIGXFSZ, SIG_IGN);
  // Likelihood searches free and take the same large matrices over and over; keep those pages.
  simsurf::keep_freed_memory();
  simsurf::listen_to_notices(tell);
  try {
    simsurf::cli::dispatch({argv + 1, argv + argc});
    return 0;
  } catch (const simsurf::InputError& error) {
    tell(std::string("simsurf: ") + error.what());
    return 2;
  } catch (const std::bad_alloc&) {
    tell("simsurf: out of memory; use fewer points, or lower --memory so that less runs at once");
  } catch (const std::exception& error) {
    tell(std::string("simsurf: ") + error.what());
  }
  return 1;
}

#include <iostream>

#include <unistd.h>

#include <simsurf/core/system/own_program.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/experiments/executors/slurm/commands.hpp>
#include <simsurf/experiments/runs/cluster.hpp>
#include <simsurf/experiments/study/study.hpp>

#include "batch.hpp"
#include "interrupt.hpp"
#include "study_result.hpp"

namespace simsurf::cli {
namespace {

/// Such as 90s, 45m, 8h, 1h30m or 2d; a bare number is in seconds.
std::optional<double> seconds_of(const Arguments& arguments, const std::string& flag, double least) {
  if (!arguments.has(flag)) return std::nullopt;
  static const std::map<std::string, double> kUnits{{"", 1},     {"s", 1},    {"m", 60},
                                                    {"min", 60}, {"h", 3600}, {"d", 86'400}};
  const std::string text = arguments.text(flag);
  double total = text.empty() ? kMissing : 0;
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t unit = std::min(text.find_first_not_of("0123456789.", start), text.size()),
                      end = std::min(text.find_first_of("0123456789.", unit), text.size());
    const auto size = kUnits.find(std::string(trim(text.substr(unit, end - unit))));
    total += size == kUnits.end()
                 ? kMissing
                 : size->second * parse_number(text.substr(start, unit - start)).value_or(kMissing);
    start = end;
  }
  if (!(total >= least))
    throw InputError("--{} is '{}'; give a time of at least {}s, such as 90s, 45m or 8h", flag, excerpt(text),
                     least);
  return total;
}

bool confirm_on_terminal(const std::string& question) {
  if (::isatty(STDIN_FILENO) == 0 || ::isatty(STDERR_FILENO) == 0) return true;
  tell(question + " Go on? [y/N]");
  std::string answer;
  std::getline(std::cin, answer);
  return fold_name(answer) == "y" || fold_name(answer) == "yes";
}

std::optional<SlurmOptions> slurm_options(const Arguments& arguments) {
  const std::string place = arguments.text("on", "local");
  if (place != "local" && place != "slurm")
    throw InputError("--on is '{}'; it must be local or slurm", excerpt(place));
  if (place == "local" && arguments.has("sbatch")) throw InputError("--sbatch needs --on slurm; add it");
  if (place == "local") return std::nullopt;
  if (Cluster::instance().size() > 1)
    throw InputError("--on slurm submits jobs itself; start it without mpirun");
  SlurmOptions options{{own_program(), "_job"}, arguments.all("sbatch")};
  SlurmCommands::check(options.sbatch);
  for (const std::string& plugin : arguments.all("plugin"))
    options.worker.push_back("--plugin=" + std::filesystem::absolute(plugin).string());
  return options;
}

void lead(const StudySpec& spec, const StudyOptions& options, bool as_json) {
  Study study(spec, options);
  const InterruptWatch interrupt([&] {
    study.abandon();
    tell(fmt::format("Interrupted. The runs so far are in {}; run the same command again to resume.",
                     options.out.string()));
  });
  show_study_result(spec, options, study.execute(), as_json);
}

void study(const Arguments& arguments) {
  Cluster& cluster = Cluster::instance();
  StudySpec spec = StudySpec::load(arguments.operands[0], arguments.all("set"));
  constexpr double kMostWorkers = 4000;
  const Index threads = arguments.integer("threads", cluster.threads(), 1);
  const StudyOptions options{.out = arguments.text("out", "results/" + folder_name(spec.name)),
                             .quiet = arguments.has("quiet"),
                             .accept_changes = arguments.has("accept-changes"),
                             .retry_failed = arguments.has("retry-failed"),
                             .fits = !arguments.has("no-fit"),
                             .workers = arguments.integer("workers", threads, 1, kMostWorkers),
                             .time_limit = seconds_of(arguments, "time-limit", 1),
                             .outage_wait = seconds_of(arguments, "outage-wait", 0),
                             .confirm = confirm_on_terminal,
                             .slurm = slurm_options(arguments)};
  if (options.slurm && !spec.parallel) spec.parallel = kAllWorkers;
  for (const std::string& warning : cluster.rank() == 0 ? spec.warnings() : Strings())
    tell("warning: " + warning);
  // More threads than cores would only spin.
  with_threads(std::min(threads, usable_cores()), [&] {
    if (arguments.has("dry-run")) {
      for (const std::string& line : cluster.rank() == 0 ? plan_study(spec, options) : Strings())
        print(wrapped(line));
    } else if (cluster.rank() > 0) {
      const InterruptWatch interrupt(wait_for_rank_zero);
      assist_study(spec, options.out, options.workers);
      cluster.finish();
    } else {
      lead(spec, options, arguments.has("json"));
    }
  });
  cluster.finish();
}

const AddCommand study_command{
    {"study",
     "SPEC [options]",
     "Simulate your own model: compare scenarios, fit each response, or reach a goal.",
     "Every run is stored, so the same command resumes, and more points or replications cost only the new "
     "runs.\n"
     "Under mpirun the ranks share the runs. A spec may run programs and load plug-ins.\n\n"
     "Example: simsurf init --study shop.yaml && simsurf study shop.yaml",
     {{"out", "DIR", "The output folder (default results/NAME)."},
      {"set", "KEY=VALUE", "Change a key of the spec.", true},
      {"dry-run", "", "Only check the spec, and count the runs that it needs."},
      {"workers", "N", "How many runs go on at once (default: the threads). It may far exceed the cores."},
      {"on", "PLACE", "local (the default), or slurm: each worker is then a job."},
      {"sbatch", "OPTION", "Pass this on to sbatch, as in --sbatch=--time=2:00:00.", true},
      {"time-limit", "TIME", "End within this time, such as 8h, with a checked answer."},
      {"outage-wait", "TIME",
       "How long to wait for a model that has stopped working (default: ten runs' time, from 30s to 1h)."},
      accept_changes_flag(),
      {"retry-failed", "", "Make the runs that failed again."},
      {"no-fit", "", "Only simulate."},
      json_flag(),
      {"quiet", "", "Show no progress."}},
     1,
     1,
     study}};

}  // namespace
}  // namespace simsurf::cli

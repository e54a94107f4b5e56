#include <simsurf/analysis/report/json.hpp>
#include <simsurf/experiments/runs/cluster.hpp>
#include <simsurf/experiments/study/study.hpp>

#include "batch.hpp"
#include "interrupt.hpp"

namespace simsurf::cli {
namespace {

Json json_of(const StudySpec& spec, const StudyResult& result) {
  Strings warnings = spec.warnings();
  warnings.insert(warnings.end(), result.warnings.begin(), result.warnings.end());
  Json::Members members{{"runs", double(result.runs)},
                        {"failures", double(result.failures)},
                        {"simulated", double(result.simulated)},
                        {"summary", result.summary},
                        {"warnings", warnings}};
  if (result.decision) {
    members.emplace_back("best", result.decision->best(spec.domain.names(), spec.responses.names()));
    members.emplace_back("alternatives", result.decision->alternatives);
  }
  return Json::object(members);
}

void lead(const StudySpec& spec, const StudyOptions& options, bool as_json) {
  Study study(spec, options);
  const InterruptWatch interrupt([&] {
    study.abandon();
    tell(fmt::format("Interrupted. The runs so far are in {}; run the same command again to resume.",
                     options.out.string()));
  });
  const StudyResult result = study.execute();
  if (as_json) print(json_of(spec, result).text() + "\n");
  for (const std::string& paragraph : as_json ? Strings() : result.summary) print(wrapped(paragraph));
  for (const std::string& warning : result.warnings) tell("warning: " + warning);
  if (!as_json && result.decision && result.decision->alternatives.rows.size() > 1 &&
      spec.domain.dimension() <= 8)
    print("\n" + result.decision->alternatives.fitted(80));
  if (options.fits && !result.models)
    throw WorkError("no response could be fitted; the runs are in {}", options.out.string());
  if (!options.quiet)
    tell(fmt::format("Results are in {}{}", options.out.string(),
                     options.fits ? ": start with report.html" : ""));
}

void study(const Arguments& arguments) {
  Cluster& cluster = Cluster::instance();
  const StudySpec spec = StudySpec::load(arguments.operands[0], arguments.all("set"));
  const StudyOptions options{.out = arguments.text("out", "results/" + folder_name(spec.name)),
                             .quiet = arguments.has("quiet"),
                             .accept_changes = arguments.has("accept-changes"),
                             .retry_failed = arguments.has("retry-failed"),
                             .fits = !arguments.has("no-fit")};
  for (const std::string& warning : cluster.rank() == 0 ? spec.warnings() : Strings())
    tell("warning: " + warning);
  with_threads(arguments.integer("threads", cluster.threads(), 1), [&] {
    if (arguments.has("dry-run")) {
      for (const std::string& line : cluster.rank() == 0 ? plan_study(spec, options) : Strings())
        print(wrapped(line));
    } else if (cluster.rank() > 0) {
      const InterruptWatch interrupt(wait_for_rank_zero);
      assist_study(spec, options.out);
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
     "Simulate your own model, fit each response, and search for a goal.",
     "Every run is stored, so the same command resumes, and more points or replications cost only the new "
     "runs.\n"
     "Under mpirun the ranks share the runs. A spec may run programs and load plug-ins.\n\n"
     "Example: simsurf init --study shop.yaml && simsurf study shop.yaml",
     {{"out", "DIR", "The output folder (default results/NAME)."},
      {"set", "KEY=VALUE", "Change a key of the spec.", true},
      {"dry-run", "", "Only check the spec, and count the runs that it needs."},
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

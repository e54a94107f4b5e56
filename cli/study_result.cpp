#include "study_result.hpp"

#include <simsurf/analysis/report/answers.hpp>
#include <simsurf/analysis/report/json.hpp>

#include "command.hpp"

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
  for (const std::string name : {"best", "scenarios", "front", "calibration", "uncertainty"})
    if (const auto table = result.tables.find(name + ".csv");
        table != result.tables.end() && !(name == "best" && result.decision))
      members.emplace_back(name, table->second);
  return Json::object(members);
}

}  // namespace

void show_study_result(const StudySpec& spec, const StudyOptions& options, const StudyResult& result,
                       bool as_json) {
  if (as_json) print(json_of(spec, result).text() + "\n");
  for (const std::string& paragraph : as_json ? Strings() : result.summary) print(wrapped(paragraph));
  for (const std::string& warning : result.warnings) tell("warning: " + warning);
  if (!as_json && result.decision && result.decision->alternatives.rows.size() > 1 &&
      spec.domain.dimension() <= 8)
    print("\n" + readable_runners_up(*result.decision, spec.domain, spec.responses.names()).fitted(80));
  for (const Sheet& table : as_json ? std::vector<Sheet>() : result.shown) print("\n" + table.fitted(80));
  if (options.fits && !result.has_report)
    throw WorkError("no response could be fitted; the runs are in {}", options.out.string());
  if (!options.quiet)
    tell(fmt::format("Results are in {}{}", options.out.string(),
                     options.fits ? ": start with report.html" : ""));
}

}  // namespace simsurf::cli

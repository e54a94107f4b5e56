#include <unistd.h>

#include <simsurf/analysis/report/json.hpp>
#include <simsurf/analysis/scenarios/account.hpp>
#include <simsurf/analysis/scenarios/from_frame.hpp>

#include "data_flags.hpp"

namespace simsurf::cli {
namespace {

void compare_scenarios(const Arguments& arguments) {
  if (arguments.has("report")) check_output("report", arguments);
  const Frame frame = Frame::read({arguments.operands.begin(), arguments.operands.end()},
                                  file_options(arguments), column_list(arguments, "by", {}), {});
  Strings warnings = frame.notes;
  const scenarios::Columns columns{.by = column_list(arguments, "by", frame.names()),
                                   .responses = column_list(arguments, "response", frame.names()),
                                   .paired_by = arguments.text("paired-by", ""),
                                   .baseline = arguments.text("baseline", ""),
                                   .ratios = arguments.all("ratio")};
  const scenarios::Account account(scenarios::runs_in(frame, columns, warnings));
  std::ranges::move(account.warnings(), std::back_inserter(warnings));
  for (const std::string& warning : warnings) tell("warning: " + warning);
  const Strings summary = account.summary();
  const Sheet table = account.files().at("scenarios.csv");
  if (arguments.has("json")) {
    print(Json::object({{"scenarios", table}, {"summary", summary}, {"warnings", warnings}}).text() + "\n");
  } else if (::isatty(STDOUT_FILENO) == 0) {
    print(table.csv());
  } else {
    for (const std::string& paragraph : summary) print(wrapped(paragraph));
    for (const Sheet& sheet : account.for_terminal()) print("\n" + shown(sheet));
  }
  if (arguments.has("report"))
    write_report(account.page("Scenarios in " + Path(frame.name).filename().string(), warnings), arguments);
}

const AddCommand scenarios_command{
    {"scenarios", "FILE... [options]", "Compare scenarios from the runs of any tool.",
     "The file has a row for each run. Each response gets its mean and its difference from the baseline, "
     "with\n"
     "95% intervals: in words on a terminal, and otherwise as CSV.\n\n"
     "Example: simsurf scenarios runs.csv --by plan --baseline today --paired-by seed",
     with_report_flags(with_file_flags(
         {{"by", "COLUMNS", "Those that tell the scenarios apart (default: scenario).", true},
          {"response", "COLUMNS", "What to compare (default: all numbers that vary within a scenario).",
           true},
          {"baseline", "NAME", "The scenario that the others are compared with (default: the first)."},
          {"paired-by", "COLUMN", "Runs with one value here had the same random numbers."},
          {"ratio", "NAME=A/B", "Also compare the total of the response A over that of B.", true},
          json_flag()})),
     1, kAnyNumber, compare_scenarios}};

}  // namespace
}  // namespace simsurf::cli

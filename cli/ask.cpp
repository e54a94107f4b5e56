#include <simsurf/experiments/tickets/desk.hpp>

#include "batch.hpp"

namespace simsurf::cli {
namespace {

void ask_for_tickets(const Arguments& arguments) {
  constexpr double kMostTickets = 1e6;
  const StudySpec spec = StudySpec::load(arguments.operands[0], arguments.all("set"));
  const Index count = arguments.integer("count", 1, 1, kMostTickets);
  const StudyOptions options{.out = arguments.text("out", "results/" + folder_name(spec.name)),
                             .accept_changes = arguments.has("accept-changes"),
                             .retry_failed = arguments.has("retry-failed"),
                             .fits = !arguments.has("no-fit")};
  for (const std::string& warning : spec.warnings()) tell("warning: " + warning);
  Desk desk(spec, options);
  print(desk.ask(count, arguments.has("new")).csv());
  for (const std::string& remark : desk.remarks()) tell(remark);
  if (!desk.is_done()) return;
  for (const std::string& warning : desk.was_concluded() ? Strings() : desk.conclude().warnings)
    tell("warning: " + warning);
  tell(fmt::format("The study is done. Results are in {}", options.out.string()));
}

const AddCommand ask_command{
    {"ask",
     "SPEC [options]",
     "Print the next runs of a study, for you to make.",
     "Each row of the CSV is a ticket: its number, the inputs, the replication and a seed. Give the results "
     "to\n"
     "`simsurf tell`. Tickets that are still open come first. A header alone means that the study is "
     "done.\n\n"
     "Example: simsurf ask rig.yaml --out lab --count 8 > todo.csv",
     {{"out", "DIR", "The study's folder (default results/NAME)."},
      {"count", "N", "The most tickets to print (default 1)."},
      {"new", "", "Leave out the open tickets, unless they were given back. There may then be none for now."},
      {"set", "KEY=VALUE", "Change a key of the spec.", true},
      accept_changes_flag(),
      {"retry-failed", "", "Open the tickets that failed again."},
      {"no-fit", "", "At the end, write only the runs and the answer."}},
     1,
     1,
     ask_for_tickets}};

}  // namespace
}  // namespace simsurf::cli

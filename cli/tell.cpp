#include <simsurf/experiments/tickets/desk.hpp>

#include "data_flags.hpp"
#include "study_result.hpp"

namespace simsurf::cli {
namespace {

void add_listed_tickets(std::vector<TicketReply>& replies, const Arguments& arguments,
                        const std::string& flag, TicketReply::Kind kind) {
  constexpr double kLargestListedTicket = 1e15;
  for (const std::string& list : arguments.all(flag))
    for (const std::string& item : split(list, ',')) {
      const double number = parse_number(trim(item)).value_or(kMissing);
      if (!(std::abs(number) < kLargestListedTicket) || number != std::floor(number))
        throw InputError("--{} has '{}'; give tickets' numbers, such as 3,7", flag, excerpt(item));
      replies.push_back({"--" + flag, Index(number), kind});
    }
}

void tell_results(const Arguments& arguments) {
  const StudyOptions options{.out = arguments.operands[0], .quiet = false, .fits = !arguments.has("no-fit")};
  const StudySpec spec = Desk::spec_in(options.out);
  if (arguments.operands.size() == 1 && !arguments.has("failed") && !arguments.has("give-back"))
    throw InputError("there is nothing to tell; give a file of results, --failed or --give-back");
  std::vector<TicketReply> replies;
  for (const std::string& file : std::span(arguments.operands).subspan(1)) {
    CsvReader reader(file, file_options(arguments));
    for (const std::string& note : reader.notes()) tell("note: " + note);
    for (TicketReply& reply :
         read_replies(reader, spec, [&](Index line) { return fmt::format("{}:{}", reader.name(), line); }))
      replies.push_back(std::move(reply));
  }
  add_listed_tickets(replies, arguments, "failed", TicketReply::Kind::failed);
  add_listed_tickets(replies, arguments, "give-back", TicketReply::Kind::given_back);
  Desk desk(spec, options);
  desk.tell(replies);
  for (const std::string& remark : desk.remarks()) tell(remark);
  if (desk.is_done()) show_study_result(spec, options, desk.conclude(), false);
}

const AddCommand tell_command{
    {"tell", "DIR FILE... [options]", "Give a study the results of its tickets.",
     "A file has the column `ticket` and one for each response, with its rows in any order. A row with an "
     "empty\n"
     "response stays open. One that says 'failed', or NA for every response, is a failed run; a column "
     "`cause`\n"
     "may say why. After the last result, the study's files are written.\n\n"
     "Example: simsurf tell lab done.csv",
     with_file_flags(
         {{"failed", "TICKETS", "These runs failed: numbers, with commas between.", true},
          {"give-back", "TICKETS", "Nobody works on these now, so `ask --new` gives them again.", true},
          {"no-fit", "", "At the end, write only the runs and the answer."}}),
     1, kAnyNumber, tell_results}};

}  // namespace
}  // namespace simsurf::cli

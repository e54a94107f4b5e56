#include <simsurf/analysis/report/json.hpp>
#include <simsurf/experiments/study/status.hpp>

#include "command.hpp"

namespace simsurf::cli {
namespace {

void show_status(const Arguments& arguments) {
  const StudyStatus status = StudyStatus::of(arguments.operands[0]);
  const Sheet& best = status.standing.best;
  if (arguments.has("json"))
    return print(Json::object({{"state", status.state},
                               {"runs", double(status.runs)},
                               {"failures", double(status.failures)},
                               {"best", best.rows.empty() ? Json() : Json::row(best, 0)},
                               {"planned", double(status.planned)}})
                     .text() +
                 "\n");
  for (const std::string& sentence : status.sentences()) print(wrapped(sentence));
  if (status.standing.sentence.empty() && !best.rows.empty()) print("\n" + best.fitted(80));
}

const AddCommand status_command{{"status",
                                 "DIR [--json]",
                                 "Say how far a study has come, and its best point so far.",
                                 "It works while the study runs, and after it has stopped or "
                                 "finished.\n\nExample: simsurf status results/shop",
                                 {json_flag()},
                                 1,
                                 1,
                                 show_status}};

}  // namespace
}  // namespace simsurf::cli

#include <simsurf/analysis/questions/question.hpp>
#include <simsurf/analysis/questions/suggestions.hpp>
#include <simsurf/designs/sobol.hpp>
#include <simsurf/metamodels/model_file.hpp>

#include "data_flags.hpp"

namespace simsurf::cli {
namespace {

void advise(const Arguments& arguments) {
  const ModelSet models = load_models(arguments.operands[0]);
  const SuggestionSearch search{.count = arguments.integer("points", 1, 1, 2000),
                                .replications = arguments.integer("replications", 0, 1),
                                .candidates = arguments.integer("candidates", 1024, 8, 8192),
                                .seed = std::uint64_t(arguments.integer("seed", 1, 0)),
                                .fixed = fixed_inputs(models.domain, arguments.all("fix")),
                                .anywhere = arguments.has("anywhere")};
  print_answer(suggest(models, arguments.text("response", ""), search, spread_points), arguments,
               "suggestions");
}

const AddCommand suggest_command{
    {"suggest", "MODEL --points K [options]",
     "Say where to simulate next, to cut kriging's integrated variance the most.",
     "Into a pipe it prints CSV, best first, which the file design reads. replicate is 1 for a point that is "
     "already in\n"
     "the data or the list; integrated_variance is what remains after that row. With no --response it serves "
     "them all.\n\n"
     "Example: simsurf suggest runs.model --points 10 > next.csv",
     with_question_flags({{"points", "K", "How many to suggest (default 1)."},
                          {"replications", "R", "The runs to be made at each (default: the data's median)."},
                          {"anywhere", "", "Consider the whole box, even where there is no data."},
                          {"candidates", "N", "New points considered (default 1024)."},
                          {"seed", "S", "For those points (default 1)."}}),
     1, 1, advise}};

}  // namespace
}  // namespace simsurf::cli

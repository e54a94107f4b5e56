#include <simsurf/analysis/report/answers.hpp>
#include <simsurf/metamodels/model_file.hpp>

#include "data_flags.hpp"

namespace simsurf::cli {
namespace {

void optimize(const Arguments& arguments) {
  const bool maximise = arguments.has("maximize") || arguments.has("maximise");
  if (maximise && (arguments.has("minimize") || arguments.has("minimise")))
    throw InputError("give --minimize or --maximize, not both");
  const OptimumQuestion question{.response = arguments.text("response", ""),
                                 .maximise = maximise,
                                 .limits = arguments.all("subject-to"),
                                 .fixed = arguments.all("fix"),
                                 .anywhere = arguments.has("anywhere"),
                                 .samples = arguments.integer("samples", 1024, 0, 1e6),
                                 .starts = arguments.integer("starts", 8, 1, 1000),
                                 .seed = std::uint64_t(arguments.integer("seed", 1, 0))};
  const ModelSet models = load_models(arguments.operands[0]);
  const ModelOptimum best = optimise(models, question);
  if (wants_words(arguments)) print(wrapped(optimum_sentence(models, question, best)) + "\n");
  print_answer(best, arguments, "optimum");
}

const AddCommand optimize_command{
    {"optimize", "MODEL [options]", "Find a fitted model's minimum or maximum, where its data lies.",
     "It prints one row. The search is from several starts, and does not prove that the optimum is "
     "global.\n\n"
     "Example: simsurf optimize study.model --response cost --fix rate=9 --subject-to 'p90 <= 30'",
     with_question_flags(
         {{"minimize", "", "The default."},
          {"maximize", "", "Find the maximum."},
          {"minimise", "", "The same as --minimize."},
          {"maximise", "", "The same as --maximize."},
          {"subject-to", "LIMIT", "A comparison of inputs and predicted responses that must hold.", true},
          {"anywhere", "", "Search the whole box, even where there is no data."},
          {"samples", "N", "Random points from which the starts are chosen (default 1024)."},
          {"starts", "N", "Local searches (default 8)."},
          {"seed", "S", "For the random points (default 1)."}}),
     1, 1, optimize}};

}  // namespace
}  // namespace simsurf::cli

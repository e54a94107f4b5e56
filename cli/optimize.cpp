#include <simsurf/analysis/optimum.hpp>
#include <simsurf/core/data/csv_writer.hpp>
#include <simsurf/metamodels/model_file.hpp>

#include "command.hpp"

namespace simsurf::cli {
namespace {

void optimize(const Arguments& arguments) {
  const bool maximise = arguments.has("maximize") || arguments.has("maximise");
  if (maximise && arguments.has("minimize")) throw InputError("give --minimize or --maximize, not both");
  const FittedModel model = load_model(arguments.operands[0]);
  const OptimumSearch search{maximise, arguments.integer("samples", 1024, 0, 1e7),
                             arguments.integer("starts", 8, 1, 1000),
                             std::uint64_t(arguments.integer("seed", 1, 0))};
  const Optimum best = find_optimum([&](const Table& x) { return model.mean(x); }, model.domain(),
                                    promising_points(model.data(), maximise), search);

  const Prediction there = model.predict(Table(best.x));
  Strings names = model.domain().names();
  names.emplace_back("prediction");
  if (!there.sd.empty()) names.emplace_back("sd");
  std::string row;
  for (const auto* values : {&best.x, &there.mean, &there.sd}) append_csv_numbers(row, *values);
  row.back() = '\n';
  print(csv_line(names) + row);
  for (const std::string& warning : there.warnings) tell("warning: " + warning);
}

const AddCommand command{{"optimize",
                          "MODEL [options]",
                          "Find a fitted model's minimum or maximum over the box of its data.",
                          "It prints one CSV row. The search is from several starts, and does not prove that "
                          "the optimum is global.\n\nExample: simsurf optimize runs.model --maximize",
                          {{"minimize", "", "The default."},
                           {"maximize", "", "Find the maximum."},
                           {"maximise", "", "The same."},
                           {"samples", "N", "Random points from which the starts are chosen (default 1024)."},
                           {"starts", "N", "Local searches (default 8)."},
                           {"seed", "S", "For the random points (default 1)."}},
                          1,
                          1,
                          optimize}};

}  // namespace
}  // namespace simsurf::cli

#include <simsurf/analysis/report/reports.hpp>
#include <simsurf/designs/sobol.hpp>
#include <simsurf/metamodels/model_file.hpp>

#include "data_flags.hpp"

namespace simsurf::cli {
namespace {

void sensitivity(const Arguments& arguments) {
  if (arguments.has("report")) check_output("report", arguments);
  const FittedModel model = load_model(arguments.operands[0]);
  const Domain& domain = model.domain();
  const Index samples = arguments.integer("samples", domain.dimension() <= 20 ? 8192 : 2048, 64,
                                          1e8 / double(domain.dimension()));
  const SobolIndices found =
      sobol_indices(model, domain, samples, spread_points, arguments.integer("seed", 1, 0));
  print(sensitivity_table(domain, found, 0).csv());
  if (!arguments.has("report")) return;
  Page page{"Sensitivity of " + model.data().response, {}};
  page.settings = fmt::format("model: {}\nsamples: {}\nseed: {}\n", model.metamodel().resolved().yaml(),
                              samples, arguments.text("seed", "1"));
  add_sensitivity(page, model.metamodel().type, domain, found);
  write_report(page, arguments);
}

const AddCommand command{
    {"sensitivity", "MODEL [options]", "Give a fitted model's first-order and total Sobol indices, as CSV.",
     "The inputs are taken as independent and uniform over the data's box.\n\nExample: simsurf sensitivity "
     "runs.model --report sensitivity.html",
     with_report_flags(
         {{"samples", "N", "Base points; each costs d + 2 predictions (default 8192; over 20 inputs, 2048)."},
          {"seed", "S", "For those points (default 1)."}}),
     1, 1, sensitivity}};

}  // namespace
}  // namespace simsurf::cli

#include <simsurf/analysis/questions/importance.hpp>
#include <simsurf/analysis/report/answers.hpp>
#include <simsurf/analysis/report/reports.hpp>
#include <simsurf/designs/sobol.hpp>
#include <simsurf/metamodels/model_file.hpp>

#include "data_flags.hpp"

namespace simsurf::cli {
namespace {

void apportion(const Arguments& arguments) {
  if (arguments.has("report")) check_output("report", arguments);
  const ModelSet models = load_models(arguments.operands[0]);
  const SensitivityQuestion question{
      arguments.text("response", ""), arguments.all("fix"), arguments.all("distribution"),
      arguments.integer("samples", 0, 64, 1e8 / double(models.domain.dimension())),
      std::uint64_t(arguments.integer("seed", 1, 0))};
  const Sensitivity found = sensitivity(models, question, spread_points);
  const Index response = models.choose(question.response);
  const auto& model = models.models[response];
  const std::string& name = models.responses.names()[response];
  const Strings lead{
      what_matters(name, models.domain, found.is_chance ? std::vector<double>() : found.indices.total),
      kSharesExplained};
  const Sheet shares = readable_shares(found.table);
  if (wants_words(arguments)) print(wrapped(join(lead, " ")) + "\n");
  print_answer({wants_words(arguments) ? shares : found.table, found.warnings}, arguments, "indices");
  if (!arguments.has("report")) return;
  Page page{.title = "Sensitivity of " + name, .tables = {}, .warnings = found.warnings, .lead = lead};
  page.settings = fmt::format("model: {}\nfixed: {}\ndistributions: {}\nseed: {}\n",
                              model ? model->metamodel().resolved().yaml() : "exact", join(question.fixed),
                              join(question.distributions), question.seed);
  add_sensitivity(page, model ? model->metamodel().type : "its formula", models.domain, found.indices);
  page.tables = {shares};
  write_report(page, arguments);
}

const AddCommand sensitivity_command{
    {"sensitivity", "MODEL [options]", "Give a fitted model's first-order and total Sobol indices.",
     "The inputs are taken as independent, and uniform over the model's box unless given a distribution.\n"
     "One with only two values in the data has two levels. The errors and intervals include the fit's own "
     "uncertainty.\n\nExample: simsurf sensitivity runs.model "
     "--distribution 'load=normal(0.7, 0.05)'",
     with_report_flags(with_question_flags(
         {{"distribution", "NAME=LAW",
           "uniform(a, b), normal(mean, sd), lognormal(mean, sd), triangular(a, mode, b) or weights(...).",
           true},
          {"samples", "N", "Base points; each costs d + 2 predictions (default 8192; over 20 inputs, 2048)."},
          {"seed", "S", "For those points (default 1)."}})),
     1, 1, apportion}};

}  // namespace
}  // namespace simsurf::cli

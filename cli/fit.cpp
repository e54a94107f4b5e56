#include <algorithm>
#include <numeric>

#include <simsurf/analysis/diagnosis/fitting.hpp>
#include <simsurf/analysis/inference/digits.hpp>
#include <simsurf/core/data/csv_writer.hpp>
#include <simsurf/metamodels/model_file.hpp>

#include "data_flags.hpp"

namespace simsurf::cli {
namespace {

constexpr std::size_t kMostPrinted = 60;
constexpr int kParameterDigits = 6;

/// With the digits that each interval justifies; --parameters writes them all.
Sheet readable_parameters(const Summary& summary) {
  Sheet sheet = parameter_sheet(summary, kParameterDigits);
  for (std::size_t k = 0; k < sheet.rows.size(); ++k) {
    const Parameter& one = summary.parameters[k];
    const double margin = one.multiplier * one.standard_error;
    const Estimate estimate{one.value, one.value - margin, one.value + margin};
    if (margin > 0)
      sheet.rows[k] = {one.name, justified_text(one.value, estimate), rounded_text(one.standard_error, 2),
                       justified_text(estimate.lower, estimate), justified_text(estimate.upper, estimate)};
  }
  return sheet;
}

void print_fit(const Appraisal& fit) {
  const FittedModel& model = *fit.model;
  const Summary& summary = fit.summary;
  const Observations& data = model.data();
  print(wrapped(fit.verdict.sentences));
  for (const std::string& warning : fit.warnings) tell("warning: " + warning);
  print(fit.effects ? "\n" + shown(*fit.effects) + "\n" : "\n");
  const auto [fewest, most] = std::minmax_element(data.replications.begin(), data.replications.end());
  print("model:        " + model.metamodel().type + "\n");
  print(wrapped("inputs:       " + excerpt(join(data.domain.names()), 500)));
  print(fmt::format("response:     {}\npoints:       {}\nreplications: {} ({} at each point)\n",
                    excerpt(data.response, 200), data.size(),
                    std::accumulate(data.replications.begin(), data.replications.end(), Index{0}),
                    *fewest == *most ? std::to_string(*most) : fmt::format("{} to {}", *fewest, *most)));
  if (const Strings regimes = data.regime_labels(); !regimes.empty())
    print("regimes:      " + excerpt(join(regimes), 500) + "\n");
  for (const std::string& note : summary.notes) print(wrapped("note:         " + excerpt(note, 1000)));
  Sheet sheet = readable_parameters(summary);
  if (sheet.rows.size() > kMostPrinted) {
    sheet.notes.push_back(
        fmt::format("... and {} more; --parameters FILE writes them all", sheet.rows.size() - kMostPrinted));
    sheet.rows.resize(kMostPrinted);
  }
  sheet.drop_empty_columns();
  if (!sheet.rows.empty()) print("\n" + shown(sheet));
}

std::string leave_one_out_csv(const FittedModel& model) {
  const std::optional<Prediction> held_out = model.leave_one_out();
  if (!held_out)
    throw InputError(
        "the model is fitted, but has no closed-form leave-one-out (dense kriging has); use `simsurf "
        "validate`");
  Strings names = model.domain().names();
  names.insert(names.end(), {"mean", "prediction", "sd"});
  std::string text = csv_line(names);
  std::vector<double> buffer;
  for (Index i = 0; i < model.data().size(); ++i) {
    append_csv_point(text, model.domain(), model.data().points->row(i, buffer));
    append_csv_numbers(text, std::vector{model.data().mean[i], held_out->mean[i], held_out->sd[i]});
    text.back() = '\n';
  }
  return text;
}

void fit(const Arguments& arguments) {
  Value settings = model_settings(arguments.text("model", "auto"));
  add_options(settings, arguments);
  const Component<Metamodel> metamodel =
      Metamodel::registry().make(arguments.has("intervals") ? with_intervals(settings) : settings);
  const FitContext context = fit_context(arguments);
  for (const std::string flag : {"out", "parameters", "leave-one-out"})
    if (arguments.has(flag)) check_output(flag, arguments);

  const DataFile file = load_data(arguments, finds_scales(metamodel.type));
  if (file.responses.size() > 1 && arguments.has("leave-one-out"))
    throw InputError("--leave-one-out is for one response; name one");
  const std::vector<Appraisal> fits = fit_file(file, metamodel, context);
  if (arguments.has("out")) save_models(models_of(fits), arguments.text("out"));
  if (file.guess && !arguments.has("json"))
    print(wrapped("The roles of the columns are a guess, and all that follows depends on it."));

  Summary all = fits.size() == 1 ? fits[0].summary : Summary();
  std::vector<Json> records;
  for (const Appraisal& one : fits) {
    if (fits.size() > 1) all.include(one.model->data().response, one.summary);
    records.push_back(one.json());
    if (arguments.has("json")) continue;
    if (records.size() > 1) print("\n");
    print_fit(one);
  }
  Strings warnings = file.warnings;
  if (file.guess) warnings.insert(warnings.begin(), file.guess->doubt);
  if (arguments.has("json"))
    print(Json::object({{"fits", records},
                        {"columns", file.roles},
                        {"roles_certain", Json::boolean(!file.guess)},
                        {"commands", settling_commands("fit", arguments, file)},
                        {"warnings", warnings}})
              .text() +
          "\n");
  else if (!arguments.has("out"))
    tell("The model is not saved; --out MODEL saves it, for predict, optimize, sensitivity and report.");
  if (arguments.has("parameters"))
    write_atomically(arguments.text("parameters"), parameter_sheet(all, 17).csv());
  if (arguments.has("leave-one-out"))
    write_atomically(arguments.text("leave-one-out"), leave_one_out_csv(*fits[0].model));
}

const AddCommand fit_command{
    {"fit", "DATA... [--out MODEL] [options]",
     "Fit a metamodel to each response of some data, and save them.",
     "DATA is a CSV file, a workbook or a simulation tool's own output; - is standard input. It has a row "
     "for\n"
     "each replication, or for each point with a mean and its spread.\n\n"
     "Example: simsurf fit runs.csv --response wait,cost --out runs.model",
     with_data_flags(
         {{"model", "NAME", "The metamodel (default auto); see `simsurf list`."},
          {"out", "MODEL", "The model file to write; without it, the fit is only shown."},
          {"option", "KEY=VALUE", "Set one of the metamodel's options; see `simsurf describe NAME`.", true},
          {"parameters", "FILE", "Also write the fitted parameters in full, as CSV."},
          {"leave-one-out", "FILE",
           "Also write each point's prediction from the others, if that has a closed form."}}),
     1, kAnyNumber, fit}};

}  // namespace
}  // namespace simsurf::cli

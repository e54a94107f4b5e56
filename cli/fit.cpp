#include <algorithm>
#include <numeric>

#include <simsurf/analysis/report/sheet.hpp>
#include <simsurf/core/data/csv_writer.hpp>
#include <simsurf/metamodels/model_file.hpp>

#include "data_flags.hpp"

namespace simsurf::cli {
namespace {

constexpr std::size_t kMostPrinted = 60;

Sheet parameter_sheet(const Summary& summary, int digits, std::size_t most) {
  Sheet sheet{"", {"parameter", "estimate", "standard_error", "lower_95", "upper_95"}, {}, {}};
  for (const Parameter& p : summary.parameters) {
    if (sheet.rows.size() == most) {
      sheet.notes.push_back(fmt::format("... and {} more; --parameters FILE writes them all",
                                        summary.parameters.size() - most));
      break;
    }
    const double margin = p.multiplier * p.standard_error;
    sheet.rows.push_back({p.name, rounded_text(p.value, digits), rounded_text(p.standard_error, digits),
                          rounded_text(p.value - margin, std::max(digits - 6, 6)),
                          rounded_text(p.value + margin, std::max(digits - 6, 6))});
  }
  return sheet;
}

void print_summary(const FittedModel& model, const Summary& summary) {
  const Observations& data = model.data();
  const auto [fewest, most] = std::minmax_element(data.replications.begin(), data.replications.end());
  print(fmt::format(
      "model:        {}\ninputs:       {}\nresponse:     {}\npoints:       {}\nreplications: {} ({} at each "
      "point)\n",
      model.metamodel().type, excerpt(join(data.domain.names()), 500), excerpt(data.response, 200),
      data.size(), std::accumulate(data.replications.begin(), data.replications.end(), Index{0}),
      *fewest == *most ? std::to_string(*most) : fmt::format("{} to {}", *fewest, *most)));
  if (const Strings regimes = data.regime_labels(); !regimes.empty())
    print("regimes:      " + excerpt(join(regimes), 500) + "\n");
  for (const std::string& note : summary.notes) print("note:         " + excerpt(note, 1000) + "\n");
  Sheet sheet = parameter_sheet(summary, 12, kMostPrinted);
  sheet.drop_empty_columns();
  if (!sheet.rows.empty()) print("\n" + sheet.plain());
  for (const std::string& warning : summary.warnings) tell("warning: " + warning);
}

std::string leave_one_out_csv(const FittedModel& model) {
  const std::optional<Prediction> held_out = model.leave_one_out();
  if (!held_out)
    throw InputError(
        "the model is saved, but has no closed-form leave-one-out (dense kriging has); use `simsurf "
        "validate`");
  Strings names = model.domain().names();
  names.insert(names.end(), {"mean", "prediction", "sd"});
  std::string text = csv_line(names);
  std::vector<double> buffer;
  for (Index i = 0; i < model.data().size(); ++i) {
    append_csv_numbers(text, model.data().points->row(i, buffer));
    append_csv_numbers(text, std::vector{model.data().mean[i], held_out->mean[i], held_out->sd[i]});
    text.back() = '\n';
  }
  return text;
}

void fit(const Arguments& arguments) {
  Value settings = model_settings(arguments.text("model", "auto"));
  add_options(settings, arguments);
  const Component<Metamodel> metamodel = Metamodel::registry().make(settings);
  arguments.text("out");
  for (const std::string flag : {"out", "parameters", "leave-one-out"})
    if (arguments.has(flag)) check_output(flag, arguments);

  const FittedModel model(metamodel, load_data(arguments), {std::uint64_t(arguments.integer("seed", 1, 0))});
  save_model(model, arguments.text("out"));
  const Summary summary = model.summary();
  if (arguments.has("parameters"))
    write_atomically(arguments.text("parameters"),
                     parameter_sheet(summary, 17, summary.parameters.size()).csv());
  print_summary(model, summary);
  if (arguments.has("leave-one-out"))
    write_atomically(arguments.text("leave-one-out"), leave_one_out_csv(model));
}

const AddCommand command{
    {"fit", "DATA.csv --out MODEL [options]", "Fit a metamodel to a CSV file and save it.",
     "DATA.csv (- for standard input) has a row for each replication, or a row for each point with the "
     "columns\n"
     "mean, variance and replications.\n\nExample: simsurf fit runs.csv --model polynomial --option degree=3 "
     "--out runs.model",
     with_data_flags(
         {{"model", "NAME", "The metamodel (default auto); see `simsurf list`."},
          {"out", "MODEL", "The model file to write."},
          {"option", "KEY=VALUE", "Set one of the metamodel's options; see `simsurf describe NAME`.", true},
          {"parameters", "FILE", "Also write the fitted parameters in full, as CSV."},
          {"leave-one-out", "FILE",
           "Also write each point's prediction from the others, if that has a closed form."}}),
     1, 1, fit}};

}  // namespace
}  // namespace simsurf::cli

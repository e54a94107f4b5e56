#include <algorithm>

#include <simsurf/analysis/diagnosis/fitting.hpp>
#include <simsurf/analysis/report/answers.hpp>
#include <simsurf/analysis/report/reports.hpp>
#include <simsurf/designs/sobol.hpp>
#include <simsurf/experiments/comparison/cell.hpp>
#include <simsurf/metamodels/fitted_model.hpp>

#include "data_flags.hpp"

namespace simsurf::cli {
namespace {

/// Each --option goes to the models that have it.
std::vector<Cell::Entry> chosen_models(const Arguments& arguments) {
  const auto& known = Metamodel::registry().descriptions();
  std::vector<Value> models;
  for (const std::string& text : arguments.all("model")) models.push_back(model_settings(text));
  for (const auto& [name, description] : known)
    if (!arguments.has("model") && description.general_purpose) models.push_back(model_settings(name));
  Value options;
  add_options(options, arguments);
  const std::vector<Cell::Entry> plain = labelled_metamodels(models);
  for (const Value& option : options.items) {
    bool taken = false;
    for (std::size_t k = 0; k < models.size(); ++k) {
      const std::vector<Option>& declared = known.at(plain[k].metamodel.type).options;
      if (models.size() > 1 && std::none_of(declared.begin(), declared.end(),
                                            [&](const Option& o) { return o.name == option.key; }))
        continue;
      models[k].set(option.key, option);
      taken = true;
    }
    if (!taken)
      option.where.fail("none of these models has the option '{}'; see `simsurf describe NAME`", option.key);
  }
  std::vector<Cell::Entry> entries = labelled_metamodels(models);
  for (Cell::Entry& entry : entries)
    if (arguments.has("intervals"))
      entry.metamodel = Metamodel::registry().make(with_intervals(entry.metamodel.resolved()));
  return entries;
}

Page report_page(const Arguments& arguments, const std::vector<Cell::Entry>& models,
                 const std::shared_ptr<const Observations>& data, const std::vector<Validation>& validations,
                 Index folds, const FitContext& context) {
  const std::uint64_t seed = context.seed;
  std::vector<SurfacePtr> surfaces(models.size());
  std::size_t best = 0;
  std::string settings = fmt::format("data: {}\npoints: {}\nfolds: {}\nseed: {}\nmetamodels:\n",
                                     arguments.operands[0], data->size(), folds, seed);
  for (std::size_t k = 0; k < models.size(); ++k) {
    settings += "  - " + models[k].metamodel.resolved().yaml() + "\n";
    if (validations[k].status != "ok") continue;
    surfaces[k] = std::make_shared<FittedModel>(models[k].metamodel, data, context);
    if (!(validations[best].rmse <= validations[k].rmse)) best = k;
  }
  Page page = validation_report("Metamodels of " + data->response, *data, validations, surfaces);
  page.settings = settings;
  try {
    if (data->dimension() > 1 && data->dimension() <= 30)
      add_sensitivity(page, models[best].label, data->domain,
                      sobol_indices(*surfaces[best], data->domain, 2048, spread_points, seed));
  } catch (const InputError& error) {
    page.warnings.emplace_back(error.what());
  }
  return page;
}

std::vector<Validation> validate_response(const Arguments& arguments, const std::vector<Cell::Entry>& models,
                                          const std::shared_ptr<const Observations>& data,
                                          std::optional<Page>& page) {
  const Index folds = arguments.integer("folds", std::min<Index>(10, data->size()), 2);
  if (data->size() < std::max<Index>(folds, 2))
    throw InputError("{} distinct points are too few for {} folds; add points or lower --folds", data->size(),
                     std::max<Index>(folds, 2));
  const FitContext context = fit_context(arguments);
  tell(fmt::format("{} points; inputs {}; response {}; {} folds", data->size(),
                   excerpt(join(data->domain.names()), 200), excerpt(data->response), folds));

  std::vector<Validation> validations;
  for (const Cell::Entry& entry : models) {
    validations.push_back(cross_validate(entry.label, entry.metamodel, *data, folds, context));
    tell(fmt::format("{}: {} in {}", entry.label, validations.back().status,
                     duration_text(validations.back().seconds)));
  }
  const bool any_fitted = std::any_of(validations.begin(), validations.end(),
                                      [](const Validation& v) { return v.status == "ok"; });
  if (!arguments.has("report") || !any_fitted) return validations;
  Page own = report_page(arguments, models, data, validations, folds, context);
  if (page)
    page->append(std::move(own), data->response);
  else
    page = std::move(own);
  return validations;
}

void validate(const Arguments& arguments) {
  const std::vector<Cell::Entry> models = chosen_models(arguments);
  const bool as_table =
      arguments.has("table") ? !arguments.has("json") : wants_words(arguments) && !arguments.has("csv");
  if (arguments.has("report")) check_output("report", arguments);
  const DataFile file =
      load_data(arguments,
                std::any_of(models.begin(), models.end(),
                            [](const Cell::Entry& entry) { return finds_scales(entry.metamodel.type); }),
                "validate");
  std::optional<Page> page;
  Sheet all;
  bool any_fitted = false;
  for (const auto& data : file.responses) {
    const std::vector<Validation> validations = validate_response(arguments, models, data, page);
    any_fitted = any_fitted || std::any_of(validations.begin(), validations.end(),
                                           [](const Validation& v) { return v.status == "ok"; });
    Sheet own = ranking_table(validations, as_table ? 3 : 0);
    if (const std::string answer = ranking_sentence(data->response, validations); as_table && !answer.empty())
      print(wrapped(answer) + "\n");
    if (file.responses.size() > 1) own.add_first_column("response", data->response);
    own.rows.insert(own.rows.begin(), all.rows.begin(), all.rows.end());
    all = std::move(own);
  }
  if (as_table) all.drop_empty_columns();
  if (arguments.has("json"))
    print_answer({all, {}}, arguments, "ranking");
  else
    print(as_table ? shown(all) : all.csv());
  if (!any_fitted) throw InputError("no model could be fitted to this data; the table says why");
  if (page) write_report(*page, arguments);
}

const AddCommand validate_command{
    {"validate", "DATA... [options]", "Rank metamodels by cross-validation on some data.",
     "Folds are made of whole design points. The ranking is a table on a terminal, and CSV elsewhere.\n\n"
     "Example: simsurf validate runs.csv --model mls --model '{type: kriging, kernel: gaussian}'",
     with_report_flags(with_data_flags(
         {{"model", "NAME",
           "A metamodel, or {type: NAME, option: value} (default: the general-purpose ones).", true},
          {"option", "KEY=VALUE", "Set an option in every model that has it.", true},
          {"folds", "K", "The number of folds (default 10)."},
          {"table", "", "Print a table even into a pipe."},
          {"csv", "", "Print CSV even on a terminal."}})),
     1, kAnyNumber, validate}};

}  // namespace
}  // namespace simsurf::cli

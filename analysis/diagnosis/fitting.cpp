#include <numeric>

#include <simsurf/analysis/diagnosis/fitting.hpp>
#include <simsurf/analysis/questions/effects.hpp>

namespace simsurf {

Appraisal Appraisal::of(std::shared_ptr<const FittedModel> model, const FitContext& context) {
  const FittedModel& fitted = *model;
  Appraisal result{
      std::move(model), Verdict::of(fitted, context), fitted.summary(), factorial_effects(fitted.data()), {}};
  result.warnings = result.verdict.warnings;
  if (const std::optional<std::string> misfit = lack_of_fit(fitted)) result.warnings.push_back(*misfit);
  result.warnings.insert(result.warnings.end(), result.summary.warnings.begin(),
                         result.summary.warnings.end());
  return result;
}

Json Appraisal::json() const {
  const Observations& data = model->data();
  const Validation held_out = verdict.validation.value_or(Validation());
  return Json::object({{"response", data.response},
                       {"model", model->metamodel().type},
                       {"inputs", data.domain.names()},
                       {"points", double(data.size())},
                       {"runs", std::accumulate(data.replications.begin(), data.replications.end(), 0.0)},
                       {"verdict", verdict.sentences},
                       {"rmse", held_out.rmse},
                       {"r_squared", held_out.r_squared},
                       {"noise", held_out.noise},
                       {"coverage", held_out.coverage},
                       {"shared_error", model->shared_margin()},
                       {"warnings", warnings},
                       {"notes", summary.notes},
                       {"effects", effects.value_or(Sheet())},
                       {"parameters", parameter_sheet(summary, 17)}});
}

std::vector<Appraisal> fit_file(const DataFile& file, const Component<Metamodel>& metamodel,
                                const FitContext& context) {
  std::vector<Appraisal> fits;
  for (Index k = 0; k < std::ssize(file.responses); ++k) {
    Appraisal& fit = fits.emplace_back(
        Appraisal::of(std::make_shared<FittedModel>(metamodel, file.responses[k], context), context));
    if (file.guess) fit.roles_doubt = file.guess->doubt;
    const Strings doubts = suspicious_values(file, k, fit.verdict.validation);
    fit.warnings.insert(fit.warnings.begin(), doubts.begin(), doubts.end());
  }
  std::vector<Strings*> warnings;
  warnings.reserve(fits.size());
  for (Appraisal& fit : fits) warnings.push_back(&fit.warnings);
  excuse_repeats(warnings);
  return fits;
}

ModelSet models_of(const std::vector<Appraisal>& fits) {
  std::vector<std::shared_ptr<const FittedModel>> models;
  models.reserve(fits.size());
  for (const Appraisal& fit : fits) models.push_back(fit.model);
  ModelSet set = ModelSet::of(models);
  if (!fits[0].roles_doubt.empty()) remember_roles_doubt(set, fits[0].roles_doubt);
  return set;
}

Value with_intervals(const Value& settings) {
  if (Metamodel::registry().make(settings).type == "auto") return settings;
  Value result;
  result.where = settings.where;
  result.set("type", Value::scalar("auto"));
  result.set("candidates", settings);
  return result;
}

Sheet parameter_sheet(const Summary& summary, int digits) {
  Sheet sheet{"", {"parameter", "estimate", "standard_error", "lower_95", "upper_95"}, {}, {}};
  for (const Parameter& p : summary.parameters) {
    const double margin = p.multiplier * p.standard_error;
    sheet.rows.push_back({p.name, rounded_text(p.value, digits), rounded_text(p.standard_error, digits),
                          rounded_text(p.value - margin, std::max(digits - 6, 6)),
                          rounded_text(p.value + margin, std::max(digits - 6, 6))});
  }
  return sheet;
}

}  // namespace simsurf

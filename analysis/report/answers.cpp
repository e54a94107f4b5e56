#include <algorithm>

#include <simsurf/analysis/inference/digits.hpp>
#include <simsurf/analysis/report/answers.hpp>
#include <simsurf/analysis/report/phrases.hpp>

namespace simsurf {
namespace {

/// An estimated share can stray a little past either end.
std::string whole_percent(double share) { return fmt::format("{:.0f}%", 100 * std::clamp(share, 0.0, 1.0)); }

double number_in(const Sheet& sheet, const Strings& row, const std::string& column) {
  return parse_number(row[sheet.find(column)]).value_or(kMissing);
}

}  // namespace

Estimate predicted_at(const Surface& surface, Point x) {
  const Prediction there = surface.predict(Table(x));
  return there.lower.empty() ? Estimate{there.mean[0]}
                             : Estimate{there.mean[0], there.lower[0], there.upper[0]};
}

std::vector<Index> largest_first(const std::vector<double>& values) {
  std::vector<Index> order = indices(std::ssize(values));
  std::ranges::stable_sort(order, [&](Index a, Index b) { return values[a] > values[b]; });
  return order;
}

std::string what_matters(const std::string& response, const Domain& domain,
                         const std::vector<double>& totals) {
  constexpr double kLeastShareNamed = 0.02;
  constexpr std::size_t kMostInputsNamed = 4;
  Strings parts;
  for (const Index j : largest_first(totals))
    if (totals[j] >= kLeastShareNamed && parts.size() < kMostInputsNamed)
      parts.push_back(fmt::format("{} ({})", domain.inputs[j].name, whole_percent(totals[j])));
  if (parts.empty()) return fmt::format("No input can be shown to affect {}.", response);
  return fmt::format("The mean of {} depends most on {}.", response, listed(parts));
}

Sheet readable_shares(const Sheet& indices) {
  Sheet sheet{"How much each input matters",
              {"input", "alone", "with its interactions"},
              {},
              {"'Alone' is the share of the variation that the input causes by itself (its first-order Sobol "
               "index). The last column adds what it causes together with other inputs. The ranges are 95% "
               "intervals."}};
  for (const Strings& row : indices.rows) {
    Strings& cells = sheet.rows.emplace_back(1, row[0]);
    for (const std::string kind : {"first_order", "total"})
      cells.push_back(fmt::format("{} ({} to {})", whole_percent(number_in(indices, row, kind)),
                                  whole_percent(number_in(indices, row, kind + "_lower_95")),
                                  whole_percent(number_in(indices, row, kind + "_upper_95"))));
  }
  return sheet;
}

std::string optimum_sentence(const ModelSet& models, const OptimumQuestion& question,
                             const ModelOptimum& best) {
  const Index response = models.choose(question.response);
  const std::string &name = models.responses.names()[response], limits = listed(question.limits),
                    place = spoken_point(models.domain, best.x),
                    value = spoken(predicted_at(*models.surface(response), best.x));
  if (!best.feasible)
    return fmt::format(
        "No setting near the data is predicted to be allowed{}. The nearest miss is at {}, where the mean of "
        "{} "
        "is predicted to be {}.",
        limits.empty() ? "" : " and to keep " + limits, place, name, value);
  return fmt::format("The {} mean of {}{} is predicted at {}, where it is {}. No new runs have checked this.",
                     question.maximise ? "highest" : "lowest", name, limits.empty() ? "" : " with " + limits,
                     place, value);
}

std::string ranking_sentence(const std::string& response, std::vector<Validation> validations) {
  std::erase_if(validations, [](const Validation& v) { return v.status != "ok" || std::isnan(v.rmse); });
  if (validations.empty()) return "";
  std::ranges::stable_sort(validations, {}, &Validation::rmse);
  const Validation& best = validations[0];
  if (validations.size() == 1)
    return fmt::format("The metamodel {} predicts {} at held-out points with a typical error of {}.",
                       best.label, response, rounded_text(best.rmse, 3));
  const Validation& next = validations[1];
  return fmt::format(
      "Of the {} metamodels, {} predicts {} best at held-out points, with a typical error of {}. The next is "
      "{}, "
      "with {}{}.",
      validations.size(), best.label, response, rounded_text(best.rmse, 3), next.label,
      rounded_text(next.rmse, 3),
      next.rmse - best.rmse < best.rmse_se ? ", which is within one standard error of that" : "");
}

std::string fits_in_brief(const std::vector<std::pair<std::string, const Verdict*>>& fits) {
  constexpr double kNearlyAll = 0.995;
  Strings explained, idle, unchecked, sentences;
  for (const auto& [name, verdict] : fits) {
    const double share = verdict->validation ? verdict->validation->r_squared : kMissing;
    if (verdict->explains_nothing)
      idle.push_back(name);
    else if (!(share > 0))
      unchecked.push_back(name);
    else
      explained.push_back(fmt::format("{}{} in {}", share >= kNearlyAll ? "over 99%" : whole_percent(share),
                                      explained.empty() ? " of the variation" : "", name));
  }
  if (!explained.empty())
    sentences.push_back(fmt::format("At points that {} not seen, the {} {}. The rest is noise or misfit.",
                                    explained.size() == 1 ? "it has" : "they have",
                                    explained.size() == 1 ? "fit explains" : "fits explain",
                                    listed(explained)));
  if (!idle.empty()) sentences.push_back(fmt::format("No fit explains the variation in {}.", listed(idle)));
  if (!unchecked.empty())
    sentences.push_back(fmt::format("Predictions of {} between the points that were run are not confirmed.",
                                    listed(unchecked)));
  return join(sentences, " ");
}

Sheet readable_runners_up(const Decision& decision, const Domain& domain, const Strings& responses) {
  std::map<std::string, Estimate> estimates;
  for (std::size_t k = 0; k < std::min(responses.size(), decision.estimates.size()); ++k)
    estimates[responses[k]] = decision.estimates[k];
  for (std::size_t k = 0; k < decision.term_estimates.size(); ++k)
    estimates[decision.terms[k]] = decision.term_estimates[k];
  Sheet sheet = decision.alternatives;
  bool has_noise = false;
  for (Index j = 0; j < std::ssize(sheet.columns); ++j) {
    const Index input = domain.find(sheet.columns[j]);
    const auto estimate = estimates.find(sheet.columns[j]);
    has_noise = has_noise || (estimate != estimates.end() && estimate->second.upper > estimate->second.lower);
    for (Strings& row : sheet.rows) {
      const std::optional<double> number = parse_number(row[j]);
      if (number && input >= 0 && !domain.inputs[input].is_discrete())
        row[j] = rounded_text(*number);
      else if (number && estimate != estimates.end())
        row[j] = justified_text(*number, estimate->second);
    }
  }
  sheet.title = "The runners-up";
  if (const Index last = sheet.find("against_the_best"); last >= 0) sheet.columns[last] = "against the best";
  if (has_noise)
    sheet.notes.emplace_back(
        "These figures are from all the runs at each setting, and some of those runs chose the winner. The "
        "answer above uses fresh runs alone, so it can differ from the first row, and it is the one to "
        "quote.");
  return sheet;
}

}  // namespace simsurf

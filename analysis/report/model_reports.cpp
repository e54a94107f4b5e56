#include <algorithm>

#include <simsurf/analysis/report/answers.hpp>
#include <simsurf/analysis/report/reports.hpp>
#include <simsurf/analysis/report/view_figures.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {

Page validation_report(const std::string& title, const Observations& data,
                       const std::vector<Validation>& validations, const std::vector<SurfacePtr>& surfaces) {
  Page page{title, {ranking_table(validations, 3)}};
  page.lead = {ranking_sentence(data.response, validations)};
  page.tables[0].drop_empty_columns();
  Figure ranking{"ranking", "Each metamodel's error, with its 95% interval", "cross-validated RMSE",
                 "metamodel"};
  Figure timing{
      "time", "Lower left is better.", "seconds for all the folds", "cross-validated RMSE", {}, true, true};
  std::vector<View> views(validations.size());
  std::vector<NamedView> named;
  for (int k = 0; k < std::ssize(validations); ++k) {
    const Validation& validation = validations[k];
    if (validation.status != "ok" || !surfaces[k]) continue;
    ranking.series.push_back({"",
                              Series::Style::points,
                              k,
                              {validation.rmse},
                              {double(ranking.categories.size())},
                              {kZ95 * validation.rmse_se}});
    ranking.categories.push_back(validation.label);
    if (validations.size() > 1)
      timing.series.push_back(
          {validation.label, Series::Style::points, k, {validation.seconds}, {validation.rmse}});
    views[k] = make_view(*surfaces[k], data, data.mean, validation.predicted);
    named.push_back({validation.label, k, &views[k]});
    for (const std::string& warning : surfaces[k]->summary().warnings)
      page.warnings.push_back(validation.label + ": " + warning);
  }
  page.sections.push_back({"Errors", "", {ranking, timing}});
  add_view_sections(page, named, "observed",
                    "Predictions are of held-out points; curves are fitted to all the data.");
  return page;
}

void add_sensitivity(Page& page, const std::string& model, const Domain& domain, const SobolIndices& found) {
  constexpr Index kMostBars = 15;
  constexpr const char* kIndicesExplained =
      "An input's first-order index is the share of the fit's variance that it causes by itself. Its total "
      "index adds what it causes together with other inputs.";
  Sheet table = sensitivity_table(domain, found, 3);
  table.notes = {
      kIndicesExplained,
      "The standard errors leave out the fit's own uncertainty; `simsurf sensitivity` includes it."};
  table.title += " of " + model;
  page.tables.push_back(table);
  std::vector<Index> order = largest_first(found.total);
  order.resize(std::min(kMostBars, std::ssize(order)));
  Figure figure{"sensitivity",
                "Sobol indices of " + model,
                "share of the surface's variance",
                "input",
                {{"first order", Series::Style::bars, 0, select(found.first, order), {}},
                 {"total", Series::Style::bars, 1, select(found.total, order), {}}}};
  figure.categories = select(domain.names(), order);
  for (Index k = 0; k < std::ssize(order); ++k) {
    figure.series[0].y.push_back(double(k) - 0.18);
    figure.series[1].y.push_back(double(k) + 0.18);
  }
  page.sections.push_back(
      {"Sensitivity", fmt::format("{} The inputs are taken as independent.", kIndicesExplained), {figure}});
}

}  // namespace simsurf

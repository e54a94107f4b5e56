#include <algorithm>
#include <set>

#include <simsurf/analysis/report/reports.hpp>
#include <simsurf/analysis/report/tables.hpp>
#include <simsurf/analysis/report/view_figures.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {
namespace {

using Style = Series::Style;
constexpr std::size_t kMostPanels = 12;

class RunFigures {
 public:
  explicit RunFigures(const Results& results) : results_(results), manifest_(results.manifest) {
    for (const ResultRow& row : results.rows) colours_.emplace(row.row.label, int(colours_.size()));
    const bool relative = std::all_of(results.rows.begin(), results.rows.end(), [](const ResultRow& row) {
      return !std::isnan(row.value("rsd_nominal"));
    });
    error_ = relative ? "rermse" : "rmse";
  }

  Figure against_published() const {
    Figure figure{"published", "Each point is one cell. Below the line, the measured error is the smaller.",
                  "published relative difference (%)", "measured relative difference (%)"};
    std::vector<double> all;
    for (const ResultRow& row : results_.rows) {
      const auto printed = parse_number(published_value(
          manifest_.published, "results", manifest_.facts(results_.cell(row), row.row), "published"));
      if (!printed || std::isnan(row.value("relative_difference"))) continue;
      add(figure, row.row.label, colours_.at(row.row.label), Style::points, *printed,
          row.value("relative_difference"))
          .spread.push_back(kZ95 * row.value("relative_difference_se"));
      all.insert(all.end(), {*printed, row.value("relative_difference")});
    }
    if (all.empty()) return figure;
    const std::vector<double> ends{*std::min_element(all.begin(), all.end()),
                                   *std::max_element(all.begin(), all.end())};
    figure.series.insert(figure.series.begin(), {"", Style::dashed, -1, ends, ends});
    return figure;
  }

  /// The spec's own slopes; otherwise the error against the number of points, or against any swept number.
  std::vector<Figure> trends() const {
    std::vector<Manifest::Slope> wanted = manifest_.slopes;
    for (const bool any_key : {false, true})
      for (const std::string& key : manifest_.swept_keys)
        if (wanted.empty() && (any_key || key == "design.points") && is_numeric(key))
          wanted.push_back({error_, key});
    std::vector<Figure> figures;
    for (const Manifest::Slope& slope : wanted) add_trend(slope, figures);
    figures.resize(std::min(figures.size(), kMostPanels));
    return figures;
  }

  Figure against_time() const {
    Figure figure{"time",
                  "Each point is one cell. Lower left is better.",
                  "seconds to fit and predict",
                  axis_name(error_),
                  {},
                  true,
                  true};
    for (const ResultRow& row : results_.rows)
      if (results_.rows.size() > 1)
        add(figure, row.row.label, colours_.at(row.row.label), Style::points,
            row.value("fit_seconds") + row.value("predict_seconds"), row.value(error_));
    return figure;
  }

  std::vector<NamedView> views(Index cell) const {
    std::vector<NamedView> list;
    for (const ResultRow& row : results_.rows)
      if (row.cell == cell && row.view)
        list.push_back({row.row.label, colours_.at(row.row.label), &*row.view});
    return list;
  }

  /// Who had the least error, in how many cells, and by how much.
  Strings winner() const {
    std::map<Index, std::vector<std::pair<double, std::string>>> cells;
    for (const ResultRow& row : results_.rows)
      if (!std::isnan(row.value(error_))) cells[row.cell].emplace_back(row.value(error_), row.row.label);
    std::map<std::string, std::vector<double>> leads;
    Index contested = 0;
    for (auto& [cell, errors] : cells) {
      std::sort(errors.begin(), errors.end());
      if (errors.size() > 1)
        leads[errors[0].second].push_back(errors[1].first > 0 ? 1 - errors[0].first / errors[1].first : 0);
      contested += errors.size() > 1 ? 1 : 0;
    }
    if (cells.empty()) return {};
    if (contested == 0) {
      const auto best = std::min_element(cells.begin(), cells.end(), [](const auto& a, const auto& b) {
                          return a.second < b.second;
                        })->second[0];
      return {fmt::format("The metamodel {} had a {} of {}{}.", best.second, spoken_error(),
                          rounded_text(best.first, 3),
                          cells.size() > 1 ? fmt::format(", the least in the {} cells", cells.size()) : "")};
    }
    const auto& [name, own] = *std::max_element(leads.begin(), leads.end(), [](const auto& a, const auto& b) {
      return a.second.size() < b.second.size();
    });
    return {fmt::format("The metamodel {} had the least {}{}, {}{:.0f}% below the next best.", name,
                        spoken_error(),
                        contested > 1 ? fmt::format(" in {} of {} cells", own.size(), contested) : "",
                        own.size() > 1 ? "typically " : "", 100 * median(own))};
  }

 private:
  std::string spoken_error() const {
    return error_ == "rmse" ? "root mean squared error (RMSE)" : "relative error (RERMSE)";
  }

  static std::string axis_name(const std::string& measure) {
    return measure == "rmse" ? "RMSE" : (measure == "rermse" ? "RERMSE" : join(split(measure, '_'), " "));
  }

  static Series& add(Figure& figure, const std::string& name, int colour, Style style, double x, double y) {
    auto series = std::find_if(figure.series.begin(), figure.series.end(),
                               [&](const Series& s) { return s.name == name; });
    if (series == figure.series.end()) series = figure.series.insert(series, {name, style, colour, {}, {}});
    series->x.push_back(x);
    series->y.push_back(y);
    return *series;
  }

  Index place(const std::string& key) const {
    return std::find(manifest_.swept_keys.begin(), manifest_.swept_keys.end(), key) -
           manifest_.swept_keys.begin();
  }

  bool is_numeric(const std::string& key) const {
    std::set<double> values;
    for (const Manifest::Cell& cell : manifest_.cells)
      values.insert(parse_number(cell.swept[place(key)]).value_or(0));
    return values.size() > 1 && *values.begin() > 0 && key != "seed";
  }

  /// A panel for each setting of the other keys, with a curve for each metamodel; or one panel, if it is
  /// legible.
  void add_trend(const Manifest::Slope& slope, std::vector<Figure>& figures) const {
    const Index key = place(slope.against);
    std::map<std::string, int> curves;
    for (const ResultRow& row : results_.rows)
      curves.emplace(curve_name(results_, row, key), int(curves.size()));
    const bool together = curves.size() <= 6;
    const std::size_t first = figures.size();
    for (const ResultRow& row : results_.rows) {
      const std::string curve = curve_name(results_, row, key),
                        rest = together ? "" : curve.substr(std::min(row.row.label.size() + 2, curve.size()));
      const std::string caption =
          axis_name(slope.of) + " against " + slope.against + (rest.empty() ? "" : ": " + rest);
      auto figure = std::find_if(figures.begin() + Index(first), figures.end(),
                                 [&](const Figure& f) { return f.caption == caption; });
      if (figure == figures.end())
        figure = figures.insert(figure, {fmt::format("trend-{}", figures.size() + 1),
                                         caption,
                                         manifest_.short_key(key),
                                         axis_name(slope.of),
                                         {},
                                         true,
                                         true});
      add(*figure, together ? curve : row.row.label,
          together && curves.size() > colours_.size() ? curves[curve] : colours_.at(row.row.label),
          Style::line_with_points, parse_number(results_.cell(row).swept[key]).value_or(kMissing),
          row.value(slope.of));
    }
  }

  const Results& results_;
  const Manifest& manifest_;
  std::map<std::string, int> colours_;
  std::string error_;
};

}  // namespace

Strings run_answer(const Results& results) { return RunFigures(results).winner(); }

Page run_report(const Results& results, Index cell) {
  const Manifest& manifest = results.manifest;
  const RunFigures figures(results);
  Page page{manifest.name + (results.complete ? "" : " (partial)"), display_tables(results)};
  for (Sheet& table : page.tables)
    if (table.title == page.title) table.title = "Results";
  page.settings = manifest.spec;
  page.lead = figures.winner();
  for (const ResultRow& row : results.rows)
    for (const std::string& warning : row.summary.warnings)
      if (const std::string line = row.row.label + ": " + warning;
          std::count(page.warnings.begin(), page.warnings.end(), line) == 0)
        page.warnings.push_back(line);

  Page::Section overview{
      "Errors",
      "The errors are over all the macro-replications, which are independent repeats of the whole "
      "experiment. A cell is one setting of the swept keys. Error bars are 95% intervals.",
      figures.trends()};
  overview.figures.insert(overview.figures.begin(), figures.against_published());
  overview.figures.push_back(figures.against_time());
  page.sections.push_back(overview);
  const bool by_reference = std::any_of(results.rows.begin(), results.rows.end(), [&](const ResultRow& row) {
    return row.cell == cell && !std::isnan(row.value("reference_error"));
  });
  const std::string which =
      manifest.cells.size() > 1
          ? fmt::format(" of cell {} ({})", cell + 1, manifest.describe(manifest.cells.at(cell)))
          : "";
  add_view_sections(page, figures.views(cell), by_reference ? "reference" : "true",
                    "These figures show the first macro-replication" + which + ".");
  std::stable_partition(page.sections.begin(), page.sections.end(), [](const Page::Section& section) {
    return !section.figures.empty() && section.figures[0].relief;
  });
  return page;
}

}  // namespace simsurf

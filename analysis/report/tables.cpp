#include <algorithm>

#include <simsurf/analysis/report/tables.hpp>
#include <simsurf/analysis/scoring/agreement.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {
namespace {

Strings operator+(Strings first, const Strings& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

std::string published(const Results& results, const ResultRow& row, std::string_view kind,
                      const std::string& column, Facts more = {}) {
  more.merge(results.manifest.facts(results.cell(row), row.row));
  return published_value(results.manifest.published, kind, more, column);
}

Sheet result_table(const Results& results) {
  constexpr Index kBeforePublished = 7;
  Strings measures = result_measures();
  measures.insert(measures.begin() + kBeforePublished, "published");
  const Strings& keys = results.manifest.swept_keys;
  Sheet sheet{results.manifest.name, keys + Strings{"metamodel", "status"} + measures, {}, {}};
  for (const std::string name : {"noise", "macro_replications"})
    sheet.columns.push_back(std::count(keys.begin(), keys.end(), name) > 0 ? name + "_used" : name);
  for (const ResultRow& row : results.rows) {
    Strings cells = results.cell(row).swept + Strings{row.row.label, row.status};
    for (const std::string& name : measures)
      cells.push_back(name == "published" ? published(results, row, "results", name)
                                          : exact_text(row.value(name)));
    sheet.rows.push_back(cells + Strings{results.cell(row).gaussian_noise ? "gaussian" : "simulation",
                                         std::to_string(row.finished)});
  }
  return sheet;
}

Sheet timing_table(const Results& results) {
  const Strings measures{"simulate_seconds", "fit_seconds", "predict_seconds", "seconds_per_prediction"};
  Sheet sheet{"Seconds for one macro-replication",
              results.manifest.swept_keys + Strings{"metamodel"} + measures +
                  Strings{"published_fit_seconds", "published_seconds_per_prediction"},
              {},
              {}};
  for (const ResultRow& row : results.rows) {
    Strings cells = results.cell(row).swept + Strings{row.row.label};
    for (const std::string& name : measures) cells.push_back(rounded_text(row.value(name), 6));
    sheet.rows.push_back(cells + Strings{published(results, row, "timings", "fit_seconds"),
                                         published(results, row, "timings", "seconds_per_prediction")});
  }
  return sheet;
}

Sheet parameter_table(const Results& results) {
  Sheet sheet{"Fitted parameters",
              results.manifest.swept_keys + Strings{"metamodel", "parameter", "estimate", "standard_error",
                                                    "lower_95", "upper_95", "published"},
              {},
              {}};
  for (const ResultRow& row : results.rows)
    for (const Parameter& p : row.summary.parameters) {
      const double margin = p.multiplier * p.standard_error;
      sheet.rows.push_back(
          results.cell(row).swept +
          Strings{row.row.label, p.name, exact_text(p.value), exact_text(p.standard_error),
                  exact_text(p.value - margin), exact_text(p.value + margin),
                  published(results, row, "parameters", "published", {{"parameter", p.name}})});
    }
  return sheet;
}

Sheet observation_table(const Results& results) {
  Sheet sheet{"Responses by regime (first macro-replication)", {}, {}, {}};
  Index last_cell = -1;
  for (const ResultRow& row : results.rows) {
    if (row.cell == last_cell || !row.view || row.view->regimes.rows.empty()) continue;
    last_cell = row.cell;
    const Sheet& regimes = row.view->regimes;
    const Strings columns =
        results.manifest.swept_keys + regimes.columns + Strings{"published_mean", "published_share"};
    if (!sheet.rows.empty() && columns != sheet.columns) continue;
    sheet.columns = columns;
    for (const Strings& cells : regimes.rows) {
      Facts facts;
      for (Index j = 0; j <= regimes.find("regime"); ++j) facts[fold_name(regimes.columns[j])] = cells[j];
      sheet.rows.push_back(results.cell(row).swept + cells +
                           Strings{published(results, row, "observations", "mean", facts),
                                   published(results, row, "observations", "share", facts)});
    }
  }
  return sheet;
}

Sheet slope_table(const Results& results) {
  Sheet sheet{"Log-log slopes", {"of", "against", "curve", "slope", "standard_error", "cells"}, {}, {}};
  const Strings& keys = results.manifest.swept_keys;
  for (const Manifest::Slope& slope : results.manifest.slopes) {
    const Index key = std::find(keys.begin(), keys.end(), slope.against) - keys.begin();
    Strings curves;
    std::map<std::string, LineTally> lines;
    for (const ResultRow& row : results.rows) {
      const double x = parse_number(results.cell(row).swept[key]).value_or(0), y = row.value(slope.of);
      const std::string curve = curve_name(results, row, key);
      if (!(x > 0 && y > 0)) continue;
      if (!lines.contains(curve)) curves.push_back(curve);
      lines[curve].add(std::log(x), std::log(y));
    }
    for (const std::string& curve : curves)
      sheet.rows.push_back({slope.of, slope.against, curve, exact_text(lines[curve].slope()),
                            exact_text(lines[curve].slope_error()), std::to_string(lines[curve].count())});
  }
  return sheet;
}

std::string percent(double value, double error = kMissing) {
  if (std::isnan(value)) return "";
  return fmt::format("{:+.1f}%", value) + (std::isnan(error) ? "" : fmt::format(" ± {:.1f}", error));
}

/// The headline table, in which long statuses become footnotes.
Sheet headline(const Results& results) {
  Strings extras{"coverage",        "reference_error", "ise",   "worst_error",
                 "optimizer_error", "optimum_error",   "regret"};
  for (const Manifest::Slope& slope : results.manifest.slopes)
    if (slope.of == "noise_variance" && extras.front() != slope.of) extras.insert(extras.begin(), slope.of);
  Sheet sheet{
      results.manifest.name,
      results.manifest.swept_keys +
          Strings{"metamodel", "RMSE", "RERMSE", "RSD achieved", "vs nominal", "vs achieved", "published"} +
          extras + Strings{"status"},
      {},
      {}};
  Strings reasons;
  for (const ResultRow& row : results.rows) {
    // Without a nominal RSD the run is not about relative error, which is meaningless near a zero of the
    // truth.
    const bool relative = !std::isnan(results.cell(row).rsd);
    Strings cells = results.cell(row).swept +
                    Strings{row.row.label,
                            rounded_text(row.value("rmse"), 3),
                            rounded_text(row.value("rermse"), 3),
                            relative ? rounded_text(row.value("rsd_achieved"), 3) : "",
                            percent(row.value("relative_difference"), row.value("relative_difference_se")),
                            relative ? percent(row.value("relative_difference_achieved")) : "",
                            published(results, row, "results", "published")};
    for (const std::string& name : extras) cells.push_back(rounded_text(row.value(name), 3));
    std::string status = row.status == "ok" ? "" : row.status;
    if (!status.empty() && !status.starts_with("partial")) {
      if (std::find(reasons.begin(), reasons.end(), status) == reasons.end()) reasons.push_back(status);
      status =
          fmt::format("see [{}]", std::find(reasons.begin(), reasons.end(), status) - reasons.begin() + 1);
    }
    sheet.rows.push_back(cells + Strings{status});
  }
  if (std::any_of(results.manifest.cells.begin(), results.manifest.cells.end(),
                  [](const auto& cell) { return !std::isnan(cell.rsd); }))
    sheet.notes.emplace_back(
        "RERMSE is a fit's relative error, and RSD is the relative noise of the mean at one point. 'vs' is "
        "100 (RERMSE - RSD) / RSD, with its standard error: 0% is no better than simulating at that point, "
        "and -100% is perfect.");
  for (std::size_t k = 0; k < reasons.size(); ++k)
    sheet.notes.push_back(fmt::format("[{}] {}", k + 1, reasons[k]));
  return sheet;
}

}  // namespace

std::string curve_name(const Results& results, const ResultRow& row, Index key) {
  const Manifest& manifest = results.manifest;
  Strings parts{row.row.label};
  for (Index k = 0; k < std::ssize(manifest.swept_keys); ++k)
    if (manifest.sweep_entries[k] != manifest.sweep_entries[key] && manifest.swept_keys[k] != "metamodels")
      parts.push_back(manifest.short_key(k) + " " + results.cell(row).swept[k]);
  return join(parts);
}

std::map<std::string, Sheet> data_tables(const Results& results) {
  return {{"results", result_table(results)},
          {"timings", timing_table(results)},
          {"parameters", parameter_table(results)},
          {"observations", observation_table(results)},
          {"slopes", slope_table(results)}};
}

std::vector<Sheet> display_tables(const Results& results) {
  const Manifest& manifest = results.manifest;
  std::map<std::string, Sheet> tables = data_tables(results);
  std::vector<Sheet> shown;
  for (const std::string& name : manifest.shown) {
    Sheet sheet = name == "results" ? headline(results) : tables.at(name);
    if (sheet.rows.empty()) continue;
    const Index keys = name == "slopes" ? 0 : std::ssize(manifest.swept_keys);
    for (Index j = 0; j < std::ssize(sheet.columns); ++j) {
      const bool hidden = j < keys && sheet.columns[j] == "metamodels";
      sheet.columns[j] = j < keys ? manifest.short_key(j) : join(split(sheet.columns[j], '_'), " ");
      for (Strings& row : sheet.rows) {
        if (hidden) row[j].clear();
        if (const auto number = parse_number(row[j]); number && j >= keys && row[j].size() > 8)
          row[j] = rounded_text(*number, name == "timings" ? 3 : 5);
      }
    }
    sheet.drop_empty_columns();
    if (std::any_of(manifest.cells.begin(), manifest.cells.end(),
                    [](const auto& cell) { return cell.gaussian_noise; }))
      sheet.notes.emplace_back(
          "noise: gaussian. The data is the closed form plus normal noise, not simulation output.");
    if (name == "results")
      for (const std::string& sentence : agreement_with_paper(results)) sheet.notes.push_back(sentence);
    if (!results.complete) sheet.title += " (partial)";
    shown.push_back(std::move(sheet));
  }
  return shown;
}

}  // namespace simsurf

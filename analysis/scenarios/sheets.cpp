#include <array>
#include <cmath>

#include <simsurf/analysis/report/phrases.hpp>
#include <simsurf/analysis/scenarios/account.hpp>

namespace simsurf::scenarios {
namespace {

constexpr Index kTerminalRows = 60;

std::string verdict_of(Change change) {
  constexpr std::array kTexts{"baseline", "higher", "lower", "no clear difference", "same"};
  return kTexts.at(std::size_t(change));
}

void add_cells(Strings& row, const Estimate& estimate) {
  for (const double value : {estimate.mean, estimate.lower, estimate.upper})
    row.push_back(exact_text(value + 0.0));
}

std::string signed_percent(double share) {
  return std::isnan(share) ? "" : (share > 0 ? "+" : "") + percent_text(share + 0.0);
}

std::string relative_text(const Estimate& relative) {
  if (!(relative.upper > relative.lower)) return signed_percent(relative.mean);
  return fmt::format("{} ({} to {})", signed_percent(relative.mean), signed_percent(relative.lower),
                     signed_percent(relative.upper));
}

Sheet scenarios_file(const Account& account) {
  Sheet sheet{"Scenarios",
              {"scenario", "response", "runs", "mean", "lower", "upper", "difference", "difference_lower",
               "difference_upper", "verdict", "relative", "relative_lower", "relative_upper", "sd", "pairs",
               "pairing_gain"},
              {},
              {}};
  for (Index s = 0; s < account.runs.count(); ++s)
    for (std::size_t k = 0; k < account.results.size(); ++k) {
      const Result& result = account.results[k][s];
      Strings& row = sheet.rows.emplace_back(
          Strings{account.runs.samples[s].name, account.runs.responses[k].name, std::to_string(result.runs)});
      add_cells(row, result.mean);
      add_cells(row, result.difference);
      row.push_back(verdict_of(result.change));
      add_cells(row, result.relative);
      row.insert(row.end(), {exact_text(result.sd), result.pairs > 0 ? std::to_string(result.pairs) : "",
                             exact_text(result.gain)});
    }
  return sheet;
}

void add_series_files(const Account& account, std::map<std::string, Sheet>& files) {
  constexpr int kTimeDigits = 12;  // so that three steps of 0.1 are 0.3
  Sheet& series = files["series.csv"] = {
      "Series", {"scenario", "series", "time", "mean", "lower", "upper", "runs"}, {}, {}};
  Sheet& warm_ups = files["warmup.csv"] = {"Warm-ups", {"scenario", "series", "warmup"}, {}, {}};
  for (Index s = 0; s < account.runs.count(); ++s)
    for (std::size_t t = 0; t < account.curves.size(); ++t) {
      const Curve& curve = account.curves[t][s];
      const Timeline& timeline = account.runs.timelines[t];
      const std::string& name = account.runs.samples[s].name;
      warm_ups.rows.push_back({name, timeline.name, rounded_text(curve.warm_up.suggested, kTimeDigits)});
      for (std::size_t k = 0; k < curve.means.size(); ++k) {
        Strings& row = series.rows.emplace_back(
            Strings{name, timeline.name, rounded_text(double(k) * timeline.every, kTimeDigits)});
        add_cells(row, curve.means[k]);
        row.push_back(std::to_string(curve.runs[k]));
      }
    }
}

std::string shown(const Account& account, Index response, const Estimate& estimate) {
  return account.is_always_zero(response) && estimate.mean == 0 ? "0 in every run" : spoken(estimate);
}

/// Short enough for a terminal's last column.
std::string brief_change(const Result& result) {
  if (result.change == Change::unclear) return "unclear";
  return result.is_clear() && !std::isnan(result.relative.mean) ? signed_percent(result.relative.mean)
                                                                : verdict_of(result.change);
}

}  // namespace

std::map<std::string, Sheet> Account::files() const {
  std::map<std::string, Sheet> all{{"scenarios.csv", scenarios_file(*this)}};
  if (!curves.empty()) add_series_files(*this, all);
  return all;
}

Sheet Account::overview() const {
  Sheet sheet{"All responses",
              {"response", "scenario", "mean", "difference", "verdict", "relative", "sd", "runs"},
              {},
              {}};
  const bool is_alone = runs.count() == 1;
  for (const Index k : order)
    for (Index s = 0; s < runs.count(); ++s) {
      const Result& result = results[k][s];
      sheet.rows.push_back({runs.responses[k].name, is_alone ? "" : runs.samples[s].name,
                            shown(*this, k, result.mean), shown(*this, k, result.difference),
                            is_alone ? "" : verdict_of(result.change), relative_text(result.relative),
                            rounded_text(result.sd, 2), std::to_string(result.runs)});
    }
  sheet.drop_empty_columns();
  return sheet;
}

std::vector<Sheet> Account::for_terminal() const {
  if (runs.count() == 1) return {overview()};
  std::vector<Sheet> sheets;
  for (const Index k : order) {
    if (!sheets.empty() && (std::ssize(sheets) + 1) * runs.count() > kTerminalRows) {
      sheets.back().notes = {fmt::format("scenarios.csv has {}.",
                                         counted(std::ssize(order) - std::ssize(sheets), "more response"))};
      break;
    }
    Sheet& sheet =
        sheets.emplace_back(Sheet{"", {"scenario", runs.responses[k].name, "difference", "change"}, {}, {}});
    for (Index s = 0; s < runs.count(); ++s) {
      const Result& result = results[k][s];
      sheet.rows.push_back({runs.samples[s].name, shown(*this, k, result.mean),
                            shown(*this, k, result.difference), brief_change(result)});
    }
  }
  return sheets;
}

}  // namespace simsurf::scenarios

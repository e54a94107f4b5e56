#include <algorithm>
#include <cmath>

#include <simsurf/analysis/scenarios/from_frame.hpp>
#include <simsurf/core/data/column_names.hpp>

namespace simsurf::scenarios {
namespace {

constexpr Index kMostScenariosInFile = 1000;

std::string cell_of(const Frame::Column& column, Index row) {
  return column.is_text() ? column.labels[std::size_t(column.values[row])] : exact_text(column.values[row]);
}

/// A column that says which run a row is of, and so can have no gap.
Index label_column(const Frame& frame, const std::string& name) {
  const Index j = frame.require(name);
  const std::vector<double>& values = frame.columns[j].values;
  if (const auto gap = std::ranges::find_if(values, [](double x) { return std::isnan(x); });
      gap != values.end())
    frame.fail(gap - values.begin(), j, "it is empty; fill it in, or remove the row");
  return j;
}

bool counts_runs(const Frame::Column& column) {
  const NameHint hint = hint_of(column.name);
  return (hint == NameHint::seed || hint == NameHint::replication || hint == NameHint::run) &&
         (column.is_text() || column.is_whole());
}

std::vector<Index> likely_responses(const Frame& frame, const Partition& scenarios,
                                    const std::vector<Index>& labels, Strings& warnings) {
  std::vector<Index> found;
  Strings unread;
  for (Index j = 0; j < std::ssize(frame.columns); ++j) {
    const Frame::Column& column = frame.columns[j];
    if (std::ranges::count(labels, j) > 0 || counts_runs(column)) continue;
    if (column.is_text() || (scenarios.count < frame.rows() && scenarios.fixes(column.values)))
      unread.push_back(column.name);
    else
      found.push_back(j);
  }
  if (found.empty())
    throw InputError("{}: no column of numbers varies within a scenario; name one with --response",
                     frame.name);
  if (!unread.empty())
    warnings.push_back(
        fmt::format("left out as text, or as constant in each scenario: {}; --response chooses the columns",
                    excerpt(join(unread), 300)));
  return found;
}

/// Without --paired-by, a column that counts runs may show that they are paired, or that rows are not runs.
void check_counters(const Frame& frame, const Partition& scenarios, Strings& warnings) {
  for (const Frame::Column& column : frame.columns) {
    if (!counts_runs(column) || scenarios.fixes(column.values)) continue;
    if (scenarios.refined(column.values).count < frame.rows())
      warnings.push_back(fmt::format(
          "a scenario has several rows with one '{}', but each row is taken as an independent run, so the "
          "intervals cannot be trusted; give one row for each run, or add the column that tells the rows "
          "apart to --by",
          column.name));
    else if (Partition(frame.rows()).refined(column.values).count < frame.rows())
      warnings.push_back(
          fmt::format("the runs are taken as independent; if those with one '{0}' had the same random "
                      "numbers, add --paired-by '{0}'",
                      column.name));
  }
}

/// Each row's key.
std::vector<Index> keys_in(const Frame& frame, Index column) {
  if (column < 0) return indices(frame.rows());
  const Partition runs = Partition(frame.rows()).refined(frame.columns[column].values);
  return {runs.group.begin(), runs.group.end()};
}

void add_ratios(Runs& runs, const Strings& ratios) {
  Strings names;
  for (const Response& response : runs.responses) names.push_back(response.name);
  const Location where{"--ratio"};
  for (const std::string& text : ratios) {
    const std::size_t equals = text.find('=');
    if (equals == std::string::npos) where.fail("'{}' has no name; write level=served/calls", excerpt(text));
    runs.add_ratio(
        Ratio::parse(std::string(trim(text.substr(0, equals))), text.substr(equals + 1), names, where));
  }
}

}  // namespace

Runs runs_in(const Frame& frame, const Columns& columns, Strings& warnings) {
  if (frame.rows() == 0) throw InputError("{} has no runs; give a row for each", frame.name);
  const Strings by = columns.by.empty() && frame.find("scenario") >= 0 ? Strings{"scenario"} : columns.by;
  if (by.empty())
    warnings.emplace_back(
        "all rows are taken as runs of one scenario; --by names the columns that tell several apart");
  std::vector<Index> labels;
  Partition scenarios(frame.rows());
  for (const std::string& name : by)
    scenarios = scenarios.refined(frame.columns[labels.emplace_back(label_column(frame, name))].values);
  if (scenarios.count > kMostScenariosInFile)
    throw InputError("{}: {} gives {} scenarios, and the most is {}; `simsurf fit` is for so many points",
                     frame.name, join(by), scenarios.count, kMostScenariosInFile);
  const Index pairing = columns.paired_by.empty() ? -1 : label_column(frame, columns.paired_by);
  if (pairing < 0) check_counters(frame, scenarios, warnings);
  std::vector<Index> responses, used = labels;
  used.push_back(pairing);
  for (const std::string& name : columns.responses) responses.push_back(frame.require(name));
  if (responses.empty()) responses = likely_responses(frame, scenarios, used, warnings);

  Runs runs;
  for (const Index j : responses) {
    const Frame::Column& column = frame.columns[j];
    if (!column.unreadable.empty()) throw InputError("{}", column.unreadable);
    if (column.is_text()) frame.fail(0, j, "it holds text, which has no mean; choose another response");
    runs.responses.push_back({column.name});
  }
  const std::vector<Index> keys = keys_in(frame, pairing);
  std::vector<std::vector<Index>> rows(scenarios.count);
  for (Index row = 0; row < frame.rows(); ++row) rows[scenarios.group[row]].push_back(row);
  for (std::vector<Index>& own : rows) {
    Strings settings, values;
    for (const Index j : labels) {
      settings.push_back(frame.columns[j].name);
      values.push_back(cell_of(frame.columns[j], own[0]));
    }
    Sample& sample = runs.samples.emplace_back(by.empty() ? named("all") : named_by(settings, values));
    const auto key = [&](Index row) { return keys[row]; };
    std::ranges::stable_sort(own, {}, key);
    if (const auto twice = std::ranges::adjacent_find(own, {}, key); twice != own.end())
      frame.fail(
          twice[1], pairing,
          fmt::format("{} has this run already, at {}; give one row for each run, or add the column that "
                      "tells them apart to --by",
                      sample.label, frame.place(*twice)));
    sample.keys = select(keys, own);
    for (const Index j : responses) sample.values.push_back(select(frame.columns[j].values, own));
  }
  if (pairing >= 0 && runs.count() > 1 && std::ranges::max(keys) + 1 == frame.rows())
    warnings.push_back(fmt::format(
        "no two scenarios share a value of '{}', so the runs are taken as independent", columns.paired_by));
  if (!columns.baseline.empty())
    runs.baseline = find_baseline(columns.baseline, runs.samples, {"--baseline"});
  add_ratios(runs, columns.ratios);
  return runs;
}

}  // namespace simsurf::scenarios

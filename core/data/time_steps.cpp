#include <algorithm>
#include <cmath>

#include <simsurf/core/data/column_names.hpp>
#include <simsurf/core/data/other_outputs.hpp>
#include <simsurf/core/data/time_steps.hpp>
#include <simsurf/core/error.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {
namespace {

/// Without a column that names the runs, fewer steps than this could be the values of an input.
constexpr Index kFewestUnnamedSteps = 8;

std::vector<Index> columns_hinting(const Frame& frame, NameHint hint) {
  std::vector<Index> found = indices(std::ssize(frame.columns));
  std::erase_if(found, [&](Index j) { return hint_of(frame.columns[j].name) != hint; });
  return found;
}

Partition by_columns(Partition groups, const Frame& frame, const std::vector<Index>& columns) {
  for (const Index j : columns) groups = groups.refined(frame.columns[j].values);
  return groups;
}

/// Runs by their ids. An id that differs in every row only counts the rows.
std::optional<Partition> named_runs(const Frame& frame, Index step) {
  Partition files(frame.rows());
  for (Index i = 0; i < frame.rows(); ++i) files.group[i] = std::int32_t(frame.source(i));
  files.count = std::ssize(frame.sources);
  const std::vector<Index> agents = columns_hinting(frame, NameHint::agent);
  for (const Index id : columns_hinting(frame, NameHint::run)) {
    Partition runs = files.refined(frame.columns[id].values);
    if (runs.count < frame.rows() &&
        by_columns(runs.refined(frame.columns[step].values), frame, agents).count == frame.rows())
      return runs;
  }
  return std::nullopt;
}

/// Runs as stretches of rows in which the step does not go back.
std::optional<Partition> consecutive_runs(const Frame& frame, Index step) {
  const std::vector<double>& steps = frame.columns[step].values;
  const bool has_agents = !columns_hinting(frame, NameHint::agent).empty();
  Partition runs(frame.rows());
  for (Index i = 1; i < frame.rows(); ++i) {
    const bool starts = steps[i] < steps[i - 1] || (steps[i] == steps[i - 1] && !has_agents) ||
                        frame.source(i) != frame.source(i - 1);
    if (starts && steps[i] != steps[0]) return std::nullopt;
    runs.group[i] = runs.group[i - 1] + (starts ? 1 : 0);
  }
  runs.count = runs.group.back() + 1;
  if (runs.count < 2 || steps[0] > 1 || frame.rows() < kFewestUnnamedSteps * runs.count) return std::nullopt;
  return runs;
}

/// Runs by the columns before the step and the counters, for steps of several runs that are mixed or uneven.
std::optional<Partition> keyed_runs(const Frame& frame, Index step) {
  std::vector<Index> keys = indices(step);
  for (const NameHint hint : {NameHint::run, NameHint::replication, NameHint::seed})
    for (const Index j : columns_hinting(frame, hint)) keys.push_back(j);
  std::erase_if(keys, [&](Index j) { return counts_rows(frame.columns[j]); });
  const Partition runs = by_columns(Partition(frame.rows()), frame, keys);
  const std::vector<double>& steps = frame.columns[step].values;
  if (runs.count < 2 || frame.rows() < kFewestUnnamedSteps * runs.count || std::ranges::min(steps) > 1 ||
      runs.refined(steps).count < frame.rows())
    return std::nullopt;
  return runs;
}

/// For a column that the user says is the time: runs by their inputs and counters, or as rising stretches.
Partition stated_runs(const Frame& frame, Index step, const DataOptions& options) {
  if (const std::optional<Partition> named = named_runs(frame, step)) return *named;
  std::vector<Index> keys;
  for (const std::string& name : options.inputs) keys.push_back(frame.require(name));
  for (const NameHint hint : {NameHint::run, NameHint::replication, NameHint::seed})
    for (const Index j : columns_hinting(frame, hint))
      if (frame.columns[j].distinct(frame.rows()) < frame.rows()) keys.push_back(j);
  const std::vector<double>& steps = frame.columns[step].values;
  Partition runs = by_columns(Partition(frame.rows()), frame, keys);
  if (runs.count > 1 && runs.refined(steps).count == frame.rows()) return runs;
  if (const std::optional<Partition> keyed = keyed_runs(frame, step)) return *keyed;
  runs = Partition(frame.rows());
  for (Index i = 1; i < frame.rows(); ++i)
    runs.group[i] =
        runs.group[i - 1] + (steps[i] <= steps[i - 1] || frame.source(i) != frame.source(i - 1) ? 1 : 0);
  runs.count = runs.group.back() + 1;
  runs = by_columns(runs, frame, keys);
  if (2 * runs.count > frame.rows())
    throw InputError(
        "{}: '{}' does not rise through the rows of each run; sort the rows by run, or name the inputs with "
        "--inputs",
        frame.name, excerpt(frame.columns[step].name));
  return runs;
}

void collapse(Frame& frame, const Partition& runs, const TimeSteps& found, std::optional<double> warm_up) {
  const std::vector<double> steps = frame.columns[found.step].values;
  std::vector<Index> last(runs.count, -1);
  for (Index i = 0; i < frame.rows(); ++i)
    if (Index& row = last[runs.group[i]]; row < 0 || steps[i] >= steps[row]) row = i;
  for (const Index j : found.changing) {
    Frame::Column& column = frame.columns[j];
    if (column.is_text()) continue;
    std::vector<Tally> means(runs.count);
    for (Index i = 0; i < frame.rows(); ++i)
      if (steps[i] >= warm_up.value_or(steps[last[runs.group[i]]]) && std::isfinite(column.values[i]))
        means[runs.group[i]].add(column.values[i]);
    for (Index run = 0; run < runs.count; ++run)
      if (last[run] >= 0) column.values[last[run]] = means[run].mean();
  }
  std::erase(last, -1);
  std::sort(last.begin(), last.end());
  frame.keep_rows(last);
}

bool could_be_time(const Frame::Column& column) {
  return !column.is_text() && column.gap.empty() && column.unreadable.empty();
}

std::optional<TimeSteps> collapse_runs(Frame& frame, const Partition& runs, Index step,
                                       const DataOptions& options) {
  TimeSteps found{step, {}};
  bool has_input = false;
  for (Index j = 0; j < std::ssize(frame.columns); ++j) {
    const NameHint role = hint_of(frame.columns[j].name);
    if (j != step && !runs.fixes(frame.columns[j].values))
      found.changing.push_back(j);
    else if (j != step && role != NameHint::run && role != NameHint::replication && role != NameHint::seed)
      has_input = has_input || frame.columns[j].distinct(2) > 1;
  }
  // With nothing else to vary, it is a curve over time that is wanted.
  if (!has_input) return std::nullopt;
  const Index rows = frame.rows();
  const std::string name = frame.columns[step].name;
  collapse(frame, runs, found, options.warm_up);
  frame.notes.push_back(fmt::format(
      "{}: {} rows are the time steps of {}, {}", frame.name, rows, counted(frame.rows(), "run"),
      options.warm_up
          ? fmt::format("each of which gives its mean from {} {} on", name, *options.warm_up)
          : fmt::format("each of which gives its last step; --warm-up N takes its mean from {} N on instead",
                        name)));
  return found;
}

}  // namespace

std::optional<TimeSteps> collapse_time_steps(Frame& frame, const DataOptions& options) {
  if (!options.time.empty()) {
    const Index step = frame.require(options.time);
    const Frame::Column& column = frame.columns[step];
    for (const std::string* fault : {&column.unreadable, &column.gap})
      if (!fault->empty()) throw InputError("{}", *fault);
    if (column.is_text()) frame.fail(0, step, "is not a number, as --time needs");
    if (auto found = collapse_runs(frame, stated_runs(frame, step, options), step, options)) return found;
    throw InputError("{} holds no experiment: no column is steady within each run and differs between runs",
                     frame.name);
  }
  Strings claimed = options.inputs;
  claimed.insert(claimed.end(), frame.declared.inputs.begin(), frame.declared.inputs.end());
  claimed.insert(claimed.end(), options.further_responses.begin(), options.further_responses.end());
  claimed.push_back(options.response);
  for (const NameHint hint : {NameHint::step, NameHint::time})
    for (const Index step : columns_hinting(frame, hint)) {
      const Frame::Column& column = frame.columns[step];
      if (!could_be_time(column) || std::any_of(claimed.begin(), claimed.end(), [&](const std::string& name) {
            return frame.find(name) == step;
          }))
        continue;
      std::optional<Partition> runs = named_runs(frame, step);
      if (!runs && ((hint == NameHint::step && column.is_whole()) || options.warm_up))
        runs = consecutive_runs(frame, step);
      if (!runs && hint == NameHint::step && column.is_whole()) runs = keyed_runs(frame, step);
      if (auto found = runs ? collapse_runs(frame, *runs, step, options) : std::nullopt) return found;
    }
  if (options.warm_up)
    throw InputError(
        "{} has no rows for the time steps of runs; name their column with --time COLUMN, or remove "
        "--warm-up",
        frame.name);
  return std::nullopt;
}

Index restarting_time(const Frame& frame) {
  for (Index j = 0; j < std::ssize(frame.columns); ++j) {
    const Frame::Column& column = frame.columns[j];
    // Such as "time (s)". A name that ends in the word, such as service_time, is more often a factor's.
    const Strings words = words_of(column.name);
    const bool named = hint_of(column.name) == NameHint::time ||
                       (words.size() == 2 && hint_of(words[0]) == NameHint::time && is_unit(words[1]));
    if (named && could_be_time(column) && consecutive_runs(frame, j)) return j;
  }
  return -1;
}

}  // namespace simsurf

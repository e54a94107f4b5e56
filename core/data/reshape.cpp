#include <algorithm>
#include <cmath>
#include <map>

#include <fnmatch.h>

#include <simsurf/core/data/column_names.hpp>
#include <simsurf/core/data/frame_rows.hpp>
#include <simsurf/core/data/reshape.hpp>
#include <simsurf/core/data/summary_columns.hpp>
#include <simsurf/core/error.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {
namespace {

using ColumnGroup = std::vector<Index>;

bool is_named_in(const DataOptions& options, const Frame& frame, Index j) {
  const auto is_it = [&](const std::string& name) { return frame.find(name) == j; };
  return is_it(options.response) || std::ranges::any_of(options.further_responses, is_it) ||
         std::ranges::any_of(options.inputs, is_it) || std::ranges::any_of(options.categorical, is_it);
}

void require_room(const Frame& frame, Index rows, Index columns) {
  if (rows > kMostDataRows || double(rows) * double(columns) > double(kMostDataCells) / 4)
    throw InputError("{} would have {} rows of {} columns in that shape, too many; keep fewer", frame.name,
                     rows, columns);
}

bool is_replication_word(const std::string& word) {
  const NameHint hint = hint_of(word);
  return word == "run" || hint == NameHint::seed ||
         (hint == NameHint::replication && !word.starts_with("iter"));
}

/// Columns of numbers whose names differ only in a number, such as wait_1 and wait_2.
std::vector<ColumnGroup> numbered_groups(const Frame& frame) {
  std::map<Strings, ColumnGroup> by_stem;
  for (Index j = 0; j < std::ssize(frame.columns); ++j)
    if (const Strings stem = numbered_stem(frame.columns[j].name);
        !stem.empty() && !frame.columns[j].is_text())
      by_stem[stem].push_back(j);
  std::vector<ColumnGroup> groups;
  for (const auto& entry : by_stem)
    if (entry.second.size() > 1) groups.push_back(entry.second);
  std::ranges::sort(groups);
  return groups;
}

/// Only * and ? are special, since names often have brackets. A pattern without them is a name's start.
ColumnGroup matching_columns(const Frame& frame, const std::string& pattern) {
  std::string glob;
  for (const char c : fold_name(pattern))
    glob += c == '[' || c == '\\' ? std::string{'\\', c} : std::string{c};
  if (glob.find_first_of("*?") == std::string::npos) glob += '*';
  ColumnGroup group = indices(std::ssize(frame.columns));
  std::erase_if(group, [&](Index j) {
    return ::fnmatch(glob.c_str(), fold_name(frame.columns[j].name).c_str(), 0) != 0;
  });
  if (group.size() < 2)
    throw InputError(
        "--replications-across '{}' matches {} of {}; give a pattern such as 'Rep *' (its columns: {})",
        excerpt(pattern), counted(std::ssize(group), "column"), frame.name,
        excerpt(join(frame.names()), 200));
  for (const Index j : group)
    if (frame.columns[j].is_text())
      throw InputError("--replications-across '{}' matches '{}', which holds text; narrow the pattern",
                       excerpt(pattern), excerpt(frame.columns[j].name));
  return group;
}

/// wait_rep1 gives wait. Where the names say nothing, the response is called as the user calls it.
std::string stacked_name(const Frame& frame, const ColumnGroup& group, const DataOptions& options) {
  Strings stem = numbered_stem(frame.columns[group[0]].name);
  std::erase_if(stem, is_replication_word);
  std::string name = join(stem, "_");
  if (name.empty()) name = options.response.empty() ? "response" : options.response;
  return name;
}

void stack_replications(Frame& frame, const std::vector<ColumnGroup>& groups, const DataOptions& options) {
  const Index each = std::ssize(groups[0]), rows = frame.rows();
  require_room(frame, rows * each, std::ssize(frame.columns) - (each - 1) * std::ssize(groups));
  std::vector<Frame::Column> added{{"replication", {}}};
  std::vector<Index> repeated;
  for (Index i = 0; i < rows * each; ++i) {
    repeated.push_back(i / each);
    added[0].values.push_back(double(i % each + 1));
  }
  std::vector<bool> stacked(frame.columns.size(), false);
  for (const ColumnGroup& group : groups) {
    if (std::ssize(group) != each)
      throw InputError("{} has {} replications of one response and {} of another; give one pattern at a time",
                       frame.name, each, group.size());
    Frame::Column response{stacked_name(frame, group, options), {}};
    for (Index i = 0; i < rows * each; ++i)
      response.values.push_back(frame.columns[group[i % each]].values[i / each]);
    for (const Index j : group) {
      stacked[j] = true;
      if (response.unreadable.empty()) response.unreadable = frame.columns[j].unreadable;
    }
    frame.notes.push_back(fmt::format("{}: the {} columns from '{}' to '{}' are read as replications of '{}'",
                                      frame.name, each, excerpt(frame.columns[group[0]].name),
                                      excerpt(frame.columns[group.back()].name), excerpt(response.name)));
    added.push_back(std::move(response));
  }
  std::vector<Frame::Column> others;
  for (Index j = 0; j < std::ssize(stacked); ++j) {
    // A mean or an sd beside the replications only sums them up.
    const std::string& name = frame.columns[j].name;
    const bool sums_up =
        (j > groups[0][0] ? is_statistic(name) : is_summary_word(name) && j + 1 == groups[0][0]) &&
        !is_named_in(options, frame, j);
    if (!stacked[j] && sums_up)
      frame.notes.push_back(
          fmt::format("{}: '{}' is passed over as their summary", frame.name, excerpt(name)));
    if (!stacked[j] && !sums_up) others.push_back(frame.columns[j]);
  }
  frame.columns = std::move(others);
  frame.keep_rows(repeated);
  for (Frame::Column& column : added) {
    if (frame.find(column.name) >= 0)
      throw InputError(
          "{} already has a column '{}', which its replications would make; rename or --ignore it",
          frame.name, excerpt(column.name));
    frame.columns.push_back(std::move(column));
  }
}

std::vector<ColumnGroup> evident_replications(const Frame& frame, const DataOptions& options) {
  std::vector<ColumnGroup> groups = numbered_groups(frame);
  std::erase_if(groups, [&](const ColumnGroup& group) {
    // Columns such as seed1 and seed2 hold seeds, and run_time_1 is no run.
    const std::string last = numbered_stem(frame.columns[group[0]].name).back();
    return !is_replication_word(last) || (last == "seed" && frame.columns[group[0]].is_whole());
  });
  for (const ColumnGroup& group : groups)
    if (group.size() != groups[0].size() || frame.find("replication") >= 0 ||
        std::ranges::any_of(group, [&](Index j) { return is_named_in(options, frame, j); }))
      return {};
  return groups;
}

/// The columns that tell a run: those whose values come with several statistics, as a unit or an sd does not.
std::vector<Index> run_keys(const Frame& frame, Index name, Index value) {
  const Partition statistics = Partition(frame.rows()).refined(frame.columns[name].values);
  std::vector<Index> keys = indices(std::ssize(frame.columns));
  std::erase_if(keys, [&](Index j) {
    const Frame::Column& column = frame.columns[j];
    if (j == name || j == value) return true;
    const Index levels = column.distinct(frame.rows()), pairs = statistics.refined(column.values).count;
    return statistics.count > 1 && levels > 1 && (pairs == statistics.count || 2 * pairs < 3 * levels);
  });
  return keys;
}

void spread_statistics(Frame& frame, Index name, Index value) {
  const Frame::Column names = frame.columns[name], values = frame.columns[value];
  if (!names.is_text() || values.is_text() || name == value)
    throw InputError(
        "--long needs a column of names and then one of numbers, which '{}' and '{}' of {} are not",
        excerpt(names.name), excerpt(values.name), frame.name);
  if (!names.gap.empty()) throw InputError("{}", names.gap);
  const std::vector<Index> keys = run_keys(frame, name, value);
  Partition runs(frame.rows());
  for (const Index j : keys) runs = runs.refined(frame.columns[j].values);
  // Where nothing numbers the replications, a statistic's k-th value at a point belongs to its k-th run.
  const Partition cells = runs.refined(names.values);
  std::vector<double> seen(cells.count, 0), turn;
  for (const std::int32_t cell : cells.group) turn.push_back(seen[cell]++);
  runs = runs.refined(turn);
  if (std::ssize(names.labels) > CsvReader::kMostColumns)
    throw InputError("{} has over {} statistics; --drop some", frame.name, CsvReader::kMostColumns);
  require_room(frame, runs.count, std::ssize(names.labels) + std::ssize(keys));

  std::vector<Frame::Column> statistics;
  for (const std::string& label : names.labels)
    statistics.push_back({label, std::vector(runs.count, kMissing)});
  std::vector<Index> firsts;
  for (Index i = 0; i < frame.rows(); ++i) {
    if (runs.group[i] == std::ssize(firsts)) firsts.push_back(i);
    Frame::Column& statistic = statistics[Index(names.values[i])];
    statistic.values[runs.group[i]] = values.values[i];
    if (std::bit_cast<std::uint64_t>(values.values[i]) == kUnreadableBits && statistic.unreadable.empty())
      statistic.unreadable = fmt::format("{}: the value of '{}' is not a number; correct it", frame.place(i),
                                         excerpt(statistic.name));
  }
  Strings unused;
  for (Index j = 0; j < std::ssize(frame.columns); ++j)
    if (j != name && j != value && !std::ranges::binary_search(keys, j))
      unused.push_back(frame.columns[j].name);
  frame.notes.push_back(fmt::format("{}: read as a long table, with a response for each '{}'{}", frame.name,
                                    excerpt(names.name),
                                    unused.empty() ? "" : ", and without " + excerpt(join(unused), 200)));
  frame.columns = select(frame.columns, keys);
  frame.keep_rows(firsts);
  for (Frame::Column& statistic : statistics) {
    if (frame.find(statistic.name) >= 0) statistic.name += " " + values.name;
    frame.declared.outputs.push_back(statistic.name);
    frame.columns.push_back(std::move(statistic));
  }
}

/// A column that names statistics, and the one of their values.
std::optional<std::pair<Index, Index>> long_columns(const Frame& frame, bool surely) {
  const Index value = frame.find("value");
  if (value < 0 || frame.columns[value].is_text()) return std::nullopt;
  Strings words{"metric", "metric_name", "statistic", "stat", "measure", "kpi", "indicator", "outcome"};
  if (!surely) words.insert(words.end(), {"variable", "name", "output", "response", "key", "quantity"});
  for (const std::string& word : words)
    if (const Index j = frame.find(word); j >= 0 && frame.columns[j].labels.size() > 1 &&
                                          2 * std::ssize(frame.columns[j].labels) <= frame.rows())
      return std::pair(j, value);
  return std::nullopt;
}

/// Their differences within a row are smaller than those between rows, and no column stands out.
bool are_alike(const Frame& frame, const ColumnGroup& group) {
  constexpr double kMostStandardErrors = 4;
  const std::vector<double>& first = frame.columns[group[0]].values;
  const double spread = Tally(first).variance();
  return std::all_of(group.begin() + 1, group.end(), [&](Index j) {
    Tally difference;
    for (Index i = 0; i < frame.rows(); ++i) difference.add(frame.columns[j].values[i] - first[i]);
    return difference.variance() < spread &&
           std::abs(difference.mean()) < kMostStandardErrors * difference.standard_error();
  });
}

}  // namespace

void reshape(Frame& frame, const DataOptions& options) {
  const bool asked = !options.long_names.empty() || !options.replications_across.empty();
  if (!asked && !frame.declared.outputs.empty()) return;
  std::vector<ColumnGroup> groups = asked ? std::vector<ColumnGroup>() : evident_replications(frame, options);
  for (const std::string& pattern : options.replications_across)
    groups.push_back(matching_columns(frame, pattern));
  if (!groups.empty()) stack_replications(frame, groups, options);
  if (!options.long_names.empty())
    return spread_statistics(frame, frame.require(options.long_names), frame.require(options.long_values));
  if (const auto found = asked ? std::nullopt : long_columns(frame, true);
      found && !is_named_in(options, frame, found->first) && !is_named_in(options, frame, found->second))
    spread_statistics(frame, found->first, found->second);
}

Strings other_shape(const Frame& frame) {
  if (const auto found = long_columns(frame, false))
    return {"--long", frame.columns[found->first].name + "," + frame.columns[found->second].name};
  for (const ColumnGroup& group : numbered_groups(frame)) {
    const std::string& name = frame.columns[group[0]].name;
    const bool ends_file = std::all_of(frame.columns.begin() + group.back() + 1, frame.columns.end(),
                                       [](const auto& column) { return is_statistic(column.name); });
    if (group[0] > 0 && ends_file && are_alike(frame, group))
      return {"--replications-across", name.substr(0, name.find_last_not_of("0123456789") + 1) + "*"};
  }
  return {};
}

}  // namespace simsurf

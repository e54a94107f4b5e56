#include <algorithm>
#include <cmath>
#include <unordered_map>

#include <simsurf/core/data/column_evidence.hpp>
#include <simsurf/core/data/frame_rows.hpp>
#include <simsurf/core/data/reshape.hpp>
#include <simsurf/core/error.hpp>

namespace simsurf {
namespace {

/// In a form that is the same in both files: 7 and 7.0 are one.
std::string cell_key(const Frame::Column& column, Index row) {
  const double value = column.values[row];
  if (std::isnan(value) || !column.is_text()) return exact_text(value);
  const std::string& label = column.labels[Index(value)];
  const std::optional<double> number = parse_number(label);
  return number && std::isfinite(*number) ? exact_text(*number) : label;
}

struct JoinSide {
  JoinSide(Frame given, const std::string& on) : frame(std::move(given)) {
    if (!on.empty()) key = frame.require(on);
    for (Index i = 0; i < frame.rows(); ++i) {
      if (key >= 0 && std::isnan(frame.columns[key].values[i]))
        throw InputError("{}: '{}' is empty or unreadable, so the row cannot be joined; fill it in",
                         frame.place(i), excerpt(on));
      if (!rows.emplace(key_of(i), i).second && repeat < 0) repeat = i;
    }
  }

  std::string key_of(Index row) const {
    return key < 0 ? std::to_string(row) : cell_key(frame.columns[key], row);
  }

  /// The share of its columns that look like inputs.
  double chosen_share() const {
    const ColumnEvidence evidence(frame);
    Index chosen = 0, all = 0;
    for (Index j = 0; j < std::ssize(frame.columns); ++j) {
      if (j == key || !varies(frame.columns[j])) continue;
      ++all;
      chosen += evidence.is_stratified(j) || evidence.is_setting(j) ? 2 : (evidence.is_even(j, true) ? 1 : 0);
    }
    return double(chosen) / double(std::max<Index>(2 * all, 1));
  }

  Frame frame;
  Index key = -1, repeat = -1;  // a column, and the first row whose key has come before
  std::unordered_map<std::string, Index> rows;
};

/// The design's columns, with a row for each of the results.
void add_design(Frame& results, const Frame& design, const std::vector<Index>& rows) {
  std::vector<Frame::Column> added;
  std::vector<Index> used = rows;
  std::ranges::sort(used);
  used.erase(std::unique(used.begin(), used.end()), used.end());
  Frame points = design;
  retain_rows(points, used);
  if (const Index idle = design.rows() - points.rows(); idle > 0)
    results.notes.push_back(fmt::format("{}: no results for {}", design.name, counted(idle, "row")));
  std::vector<Index> places;
  places.reserve(rows.size());
  for (const Index row : rows) places.push_back(std::ranges::lower_bound(used, row) - used.begin());
  for (Frame::Column& column : points.columns) {
    column.values = select(column.values, places);
    if (const Index twin = results.find(column.name); twin >= 0) {
      for (Index i = 0; i < results.rows(); ++i)
        if (cell_key(column, i) != cell_key(results.columns[twin], i))
          throw InputError("{} and {} disagree on '{}'; correct one, or rename the column", results.place(i),
                           design.place(rows[i]), excerpt(column.name));
      results.columns.erase(results.columns.begin() + twin);
    }
    added.push_back(std::move(column));
  }
  results.columns.insert(results.columns.begin(), added.begin(), added.end());
  results.notes.insert(results.notes.begin(), design.notes.begin(), design.notes.end());
}

}  // namespace

Frame joined(Frame first, Frame second, const DataOptions& options) {
  JoinSide design(std::move(first), options.on), results(std::move(second), options.on);
  if (options.on.empty() && design.frame.rows() != results.frame.rows())
    throw InputError("{} has {} and {} has {}; name the column that they share with --on", design.frame.name,
                     counted(design.frame.rows(), "row"), results.frame.name, results.frame.rows());
  if (design.repeat >= 0 && results.repeat >= 0)
    throw InputError(
        "'{}' repeats in both files, at {} and {}; join on a column that is unique in one of them",
        excerpt(options.on), design.frame.place(design.repeat), results.frame.place(results.repeat));
  if (design.repeat >= 0 || (results.repeat < 0 && results.chosen_share() > design.chosen_share()))
    std::swap(design, results);

  std::vector<Index> matched, partners;
  for (Index i = 0; i < results.frame.rows(); ++i)
    if (const auto partner = design.rows.find(results.key_of(i)); partner != design.rows.end()) {
      matched.push_back(i);
      partners.push_back(partner->second);
    }
  Frame& frame = results.frame;
  if (matched.empty())
    throw InputError("{} and {} have no '{}' in common; name another column with --on", design.frame.name,
                     frame.name, excerpt(options.on));
  if (const Index strays = frame.rows() - std::ssize(matched); strays > 0)
    frame.notes.push_back(fmt::format("{}: left out {} whose '{}' is not in {}", frame.name,
                                      counted(strays, "row"), excerpt(options.on), design.frame.name));
  if (options.on.empty())
    frame.notes.push_back(fmt::format("{} and {} are joined row by row; --on names a column to match them by",
                                      design.frame.name, frame.name));
  retain_rows(frame, matched);
  add_design(frame, design.frame, partners);
  return std::move(frame);
}

}  // namespace simsurf

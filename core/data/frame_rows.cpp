#include <algorithm>
#include <cmath>

#include <simsurf/core/data/column_names.hpp>
#include <simsurf/core/data/frame_rows.hpp>
#include <simsurf/core/error.hpp>
#include <simsurf/core/settings/expression.hpp>
#include <simsurf/core/settings/value.hpp>

namespace simsurf {
namespace {

void forget_unused_labels(Frame::Column& column) {
  std::vector<double> places(column.labels.size(), kMissing);
  Strings used;
  for (double& value : column.values) {
    if (std::isnan(value)) continue;
    double& place = places[Index(value)];
    if (std::isnan(place)) {
      place = double(used.size());
      used.push_back(column.labels[Index(value)]);
    }
    value = place;
  }
  column.labels = std::move(used);
}

/// A fault that was found in a row that is gone gives way to the first that is left, if any is.
void renew_fault(const Frame& frame, const Frame::Column& column, std::string& fault, bool of_text) {
  if (fault.empty()) return;
  const auto found = std::ranges::find_if(column.values, [&](double x) {
    return !(std::abs(x) <= 1e150) && (std::bit_cast<std::uint64_t>(x) == kUnreadableBits) == of_text;
  });
  if (found == column.values.end()) return fault.clear();
  const std::string place = frame.place(found - column.values.begin());
  if (!fault.starts_with(place + ":"))
    fault = fmt::format("{}: '{}' {}; correct it", place, excerpt(column.name),
                        of_text ? "is not a number" : "is empty or not finite");
}

/// Whether some column has gaps in these rows and in no others.
bool only_they_have_gaps(const Frame& frame, const std::vector<Index>& rows) {
  const auto is_gap = [](double x) { return std::isnan(x); };
  return std::ranges::any_of(frame.columns, [&](const Frame::Column& column) {
    return std::ranges::all_of(select(column.values, rows), is_gap) &&
           std::ranges::count_if(column.values, is_gap) == std::ssize(rows);
  });
}

/// "Max" or "average" may name a policy, so the word alone is not enough.
std::vector<Index> summary_rows(const Frame& frame, const Frame::Column& column) {
  constexpr std::size_t kLongestWord = 12;
  std::vector<bool> marks;
  for (const std::string& label : column.labels)
    marks.push_back(label.size() <= kLongestWord && label.back() > '9' && is_summary_word(label));
  std::vector<Index> rows;
  if (std::ranges::count(marks, true) == 0) return rows;
  for (Index i = 0; i < frame.rows(); ++i)
    if (!std::isnan(column.values[i]) && marks[Index(column.values[i])]) rows.push_back(i);
  if (rows.empty() || 2 * std::ssize(rows) >= frame.rows()) return {};
  const bool is_last_total = rows.size() == 1 && rows[0] + 1 == frame.rows() &&
                             fold_name(column.labels[Index(column.values.back())]).ends_with("total");
  return is_last_total || is_time_stamp(column.labels[0]) || only_they_have_gaps(frame, rows)
             ? rows
             : std::vector<Index>();
}

}  // namespace

void retain_rows(Frame& frame, const std::vector<Index>& rows) {
  frame.keep_rows(rows);
  for (Frame::Column& column : frame.columns) {
    if (column.is_text()) forget_unused_labels(column);
    renew_fault(frame, column, column.unreadable, true);
    renew_fault(frame, column, column.gap, false);
  }
}

void drop_rows(Frame& frame, const std::string& expression) {
  std::vector<Expression::Variable> variables;
  variables.reserve(frame.columns.size());
  for (const Frame::Column& column : frame.columns) variables.push_back({column.name, column.labels});
  // missing(NAME) becomes a further variable.
  std::vector<Index> tested;
  const auto as_variable = [&](const Expression::Call& call) -> std::optional<std::string> {
    if (call.name != "missing" || call.arguments.size() != 1) return std::nullopt;
    std::string_view name = trim(call.arguments[0]);
    if (name.size() > 2 && name.starts_with('`')) name = name.substr(1, name.size() - 2);
    tested.push_back(frame.require(name));
    return fmt::format("`missing {}`", tested.size());
  };
  const std::string text = Expression::rewrite_calls(expression, variables, as_variable);
  for (std::size_t k = 1; k <= tested.size(); ++k) variables.push_back({fmt::format("missing {}", k)});
  const Expression test(text, variables, Location{"--drop"});
  const Index width = std::ssize(frame.columns);
  std::vector<double> row(variables.size());
  std::vector<Index> kept;
  for (Index i = 0; i < frame.rows(); ++i) {
    for (const Index j : test.places())
      row[j] = j < width ? frame.columns[j].values[i]
                         : double(!std::isfinite(frame.columns[tested[j - width]].values[i]));
    if (!(std::abs(test(row)) > 0)) kept.push_back(i);
  }
  if (kept.empty())
    throw InputError("--drop '{}' is true of every row of {}; it says which rows to leave out",
                     excerpt(expression), frame.name);
  frame.notes.push_back(fmt::format("{}: dropped {} of {}, where {}", frame.name,
                                    counted(frame.rows() - std::ssize(kept), "row"), frame.rows(),
                                    excerpt(expression, 200)));
  retain_rows(frame, kept);
}

void drop_labelled_summaries(Frame& frame) {
  for (const Frame::Column& column : frame.columns) {
    const std::vector<Index> rows = summary_rows(frame, column);
    if (rows.empty()) continue;
    std::vector<Index> kept = indices(frame.rows());
    std::erase_if(kept, [&](Index i) { return std::ranges::binary_search(rows, i); });
    frame.notes.push_back(fmt::format("{}: passed over {} among the runs", frame.name,
                                      counted(std::ssize(rows), "summary row")));
    retain_rows(frame, kept);
  }
}

}  // namespace simsurf

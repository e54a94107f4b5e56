#include <algorithm>

#include <simsurf/core/data/column_kinds.hpp>
#include <simsurf/core/data/column_names.hpp>

namespace simsurf {
namespace {

/// 0, 1, 2, ... or 1, 2, 3, ... in any order and as often as may be.
bool is_consecutive(const Frame::Column& column) {
  if (!column.is_whole()) return false;
  const auto [least, most] = std::minmax_element(column.values.begin(), column.values.end());
  return *least >= 0 && *least <= 1 &&
         double(column.distinct(std::ssize(column.values))) >= 0.9 * (*most - *least + 1);
}

}  // namespace

bool means_yes(const std::string& label) { return fold_name(label) == "true" || fold_name(label) == "yes"; }

bool is_boolean(const Frame::Column& column) {
  return column.is_text() &&
         std::all_of(column.labels.begin(), column.labels.end(), [](const std::string& label) {
           return means_yes(label) || fold_name(label) == "false" || fold_name(label) == "no";
         });
}

bool holds_dressed_numbers(const Frame::Column& column) {
  return std::all_of(column.labels.begin(), column.labels.end(), [](const std::string& label) {
    const std::size_t first = label.find_first_of("0123456789");
    const auto is_letter = [](unsigned char c) { return std::isalpha(c) != 0; };
    return first <= 4 && !is_time_stamp(label) && label.find_first_of("([{") > first &&
           std::none_of(label.begin(), label.begin() + Index(first), is_letter) &&
           std::count_if(label.begin(), label.end(), is_letter) <= 4 &&
           label.find_first_of("-_:", first) == std::string::npos;
  });
}

Bookkeeping::Bookkeeping(const Frame& frame, const StatedRoles& stated) : frame_(frame), stated_(stated) {
  for (const std::string& name : frame.declared.inputs) declared_inputs_.insert(frame.find(name));
}

bool Bookkeeping::is_label(Index j) const {
  return std::ranges::count(stated_.labels, j) > 0 ||
         (hint_of(frame_.columns[j].name) == NameHint::label && !declared_inputs_.contains(j) &&
          (frame_.columns[j].is_whole() || frame_.columns[j].is_text()));
}

std::optional<std::string> Bookkeeping::reason(Index j) const {
  const Frame::Column& c = frame_.columns[j];
  const NameHint hint = hint_of(c.name);
  if (stated_.outputs.contains(j) && hint == NameHint::step) return std::nullopt;
  if (c.is_text() && is_time_stamp(c.labels[0]) && is_time_stamp(c.labels.back())) return "a time stamp";
  if (hint == NameHint::seed && (c.is_whole() || c.is_text() || !c.gap.empty())) return "a seed";
  if (declared_inputs_.contains(j)) return std::nullopt;
  if (hint == NameHint::stamp) return "a time stamp";
  if (hint == NameHint::agent) return "names the agents";
  if (hint == NameHint::replication && (c.is_text() || is_consecutive(c))) return "counts the replications";
  if (hint == NameHint::step && c.is_whole() && (c.name.starts_with('[') || has_run_id()))
    return "the last time step";
  const bool is_id = hint == NameHint::run || hint == NameHint::replication || hint == NameHint::label;
  if (is_id && (c.is_whole() || c.is_text()) && c.distinct(frame_.rows()) == frame_.rows()) return "an id";
  if (hint == NameHint::run &&
      (is_consecutive(c) || (c.is_whole() && join(words_of(c.name)).starts_with("run"))))
    return "counts the runs";
  return std::nullopt;
}

bool Bookkeeping::has_run_id() const {
  return std::any_of(frame_.columns.begin(), frame_.columns.end(),
                     [](const auto& c) { return hint_of(c.name) == NameHint::run; });
}

}  // namespace simsurf

#include <algorithm>
#include <cmath>
#include <set>

#include <simsurf/core/data/column_kinds.hpp>
#include <simsurf/core/data/column_names.hpp>
#include <simsurf/core/data/data_inputs.hpp>
#include <simsurf/core/error.hpp>

namespace simsurf {
namespace {

bool is_listed(const Frame& frame, Index column, const Strings& names) {
  return std::any_of(names.begin(), names.end(),
                     [&](const std::string& name) { return frame.find(name) == column; });
}

/// The levels go by number if all are numbers, and otherwise by name. True and TRUE are one, as are 1
/// and 1.0.
Input as_category(Frame& frame, Index j) {
  Frame::Column& column = frame.columns[j];
  const auto key = [&](double value) {
    const std::string label = column.is_text() ? column.labels[Index(value)] : exact_text(value);
    const std::optional<double> number = parse_number(label);
    const bool counts = number && std::isfinite(*number);
    return std::pair(counts ? *number : kInfinity, counts ? exact_text(*number) : label);
  };
  const bool boolean = is_boolean(column);
  for (std::string& label : column.labels)
    if (boolean) label = fold_name(label);
  std::map<double, std::pair<double, std::string>> keys;
  for (Index i = 0; i < frame.rows(); ++i) {
    if (!keys.contains(column.values[i])) keys[column.values[i]] = key(column.values[i]);
    if (std::ssize(keys) > kMostLevels)
      frame.fail(i, j, fmt::format("makes over {} levels; merge some, or --ignore this column", kMostLevels));
  }
  std::set<std::pair<double, std::string>> ordered;
  for (const auto& entry : keys) ordered.insert(entry.second);
  Strings levels;
  for (const auto& level : ordered) levels.push_back(level.second);
  for (double& value : column.values)
    value = double(std::distance(ordered.begin(), ordered.find(keys[value])));
  column.labels = levels;
  return Input::categorical(column.name, levels);
}

/// They may be meant to differ, as genotypes do, so they are not merged.
void note_alike_levels(const Input& input, Strings& notes) {
  std::map<std::string, std::string> seen;
  for (const std::string& level : input.levels) {
    std::string plain = fold_name(level);
    if (plain.ends_with('.')) plain.pop_back();
    if (const auto [other, is_new] = seen.emplace(plain, level); !is_new)
      notes.push_back(fmt::format(
          "'{}' has both '{}' and '{}', which are taken as two levels; if they are one, spell them alike",
          input.name, excerpt(other->second), excerpt(level)));
  }
}

/// Two decades or more, with the different values more evenly spread in their logarithms.
bool spans_decades(const std::vector<double>& values, const Input& input) {
  if (!(input.lower > 0 && input.upper >= 100 * input.lower)) return false;
  std::set<double> distinct;
  for (std::size_t i = 0; i < values.size(); i += values.size() / 5000 + 1) distinct.insert(values[i]);
  const Input logarithmic = Input::logarithmic("", input.lower, input.upper);
  double linear_gap = 0, log_gap = 0, rank = 0;
  for (const double value : distinct) {
    const double even = rank++ / double(distinct.size() - 1);
    linear_gap += std::abs(input.to_unit(value) - even);
    log_gap += std::abs(logarithmic.to_unit(value) - even);
  }
  return distinct.size() >= 3 && log_gap < 0.5 * linear_gap && linear_gap > 0.12 * double(distinct.size());
}

Input numeric_input(const Frame& frame, Index j, const DataOptions& options, Strings& notes) {
  const std::vector<double>& values = frame.columns[j].values;
  const auto [least, most] = std::minmax_element(values.begin(), values.end());
  Input input{frame.columns[j].name, *least, *most};
  if (is_listed(frame, j, options.logarithmic)) {
    if (*least <= 0)
      frame.fail(least - values.begin(), j, "is not positive, and has no logarithm; remove --log");
    input.log_scale = true;
  } else if (options.finds_scales && !is_listed(frame, j, options.linear) && spans_decades(values, input)) {
    input.log_scale = true;
    notes.push_back(fmt::format(
        "'{0}' is spread over decades, so it is put on a log scale; --linear '{0}' undoes that", input.name));
  }
  if (!is_listed(frame, j, options.integer)) return input;
  input.kind = Input::Kind::integer;
  for (Index i = 0; i < frame.rows(); ++i)
    if (input.round(values[i]) != values[i])
      frame.fail(i, j, "is not a whole number; correct it, or remove --integer");
  return input;
}

}  // namespace

Domain data_inputs(Frame& frame, const ColumnRoles& roles, const DataOptions& options, Strings& notes) {
  Domain domain;
  for (const Index j : roles.inputs) {
    const Frame::Column& column = frame.columns[j];
    if (!column.unreadable.empty()) throw InputError("{}", column.unreadable);
    if (!column.gap.empty() && frame.sources.size() > 1) throw InputError("{}", column.gap);
    if (!column.gap.empty())
      throw InputError("{}. --drop {} leaves out all such rows, and --ignore {} the column", column.gap,
                       shell_word("missing(`" + column.name + "`)"), shell_word(column.name));
    if (column.is_text() &&
        (is_listed(frame, j, options.integer) || is_listed(frame, j, options.logarithmic)))
      frame.fail(0, j, "is not a number, as --integer and --log need");
    // The numbers of scenarios are in no order.
    const bool only_labels = hint_of(column.name) == NameHint::label && column.is_whole() &&
                             roles.inputs.size() == 1 && !frame.declared.outputs.empty() &&
                             column.distinct(kMostLevels) < kMostLevels;
    const bool categorical = column.is_text() || is_listed(frame, j, options.categorical) || only_labels;
    domain.inputs.push_back(categorical ? as_category(frame, j) : numeric_input(frame, j, options, notes));
    note_alike_levels(domain.inputs.back(), notes);
  }
  return domain;
}

Strings describe_roles(const Frame& frame, const ColumnRoles& roles, const Domain& domain) {
  Strings inputs, responses;
  for (const Input& input : domain.inputs) {
    inputs.push_back(input.name);
    if (input.is_categorical()) inputs.back() += " (" + excerpt(join(input.levels, " | "), 80) + ")";
    if (input.kind == Input::Kind::integer) inputs.back() += " (integer)";
    if (input.log_scale) inputs.back() += " (log)";
  }
  for (const ResponseColumns& response : roles.responses) {
    responses.push_back(response.name);
    if (response.is_summary())
      responses.back() +=
          fmt::format(" (means, with their spread in '{}')", frame.columns[response.spread].name);
  }
  Strings lines{"inputs:     " + excerpt(join(inputs), 600), "response:   " + excerpt(join(responses), 600)};
  std::vector<std::pair<std::string, Strings>> reasons;
  for (const auto& entry : roles.set_aside) {
    auto same =
        std::find_if(reasons.begin(), reasons.end(), [&](const auto& r) { return r.first == entry.second; });
    if (same == reasons.end()) same = reasons.insert(same, {entry.second, {}});
    same->second.push_back(frame.columns[entry.first].name);
  }
  for (const auto& [reason, names] : reasons)
    lines.push_back(fmt::format("set aside:  {} ({})", excerpt(join(names), 300), reason));
  if (!reasons.empty())
    lines.emplace_back("            --inputs, --categorical and --response choose otherwise");
  return lines;
}

}  // namespace simsurf

#include <algorithm>

#include <simsurf/core/data/column_evidence.hpp>
#include <simsurf/core/data/data_inputs.hpp>
#include <simsurf/core/error.hpp>

namespace simsurf {
namespace {

/// A name with a comma in it needs a flag to itself.
void append_flag(Strings& words, const std::string& flag, const Strings& names) {
  const bool apart = join(names, "").find(',') != std::string::npos;
  for (const std::string& value : apart ? names : Strings{join(names, ",")})
    words.insert(words.end(), {flag, value});
}

Strings role_flags(const Frame& frame, std::vector<Index> inputs, const Strings& responses) {
  std::ranges::sort(inputs);
  Strings words;
  append_flag(words, "--inputs", select(frame.names(), inputs));
  append_flag(words, "--response", responses);
  return words;
}

/// Columns that are doubted for one reason share a clause.
Strings doubt_clauses(const Frame& frame, const ColumnRoles& roles) {
  constexpr std::size_t kMostNamed = 12;
  std::vector<std::pair<std::string, Strings>> groups;
  for (const auto& [j, why] : roles.doubts) {
    const char* taken = roles.set_aside.contains(j) ? "set aside, but may be an input"
                        : std::ranges::count(roles.inputs, j) > 0
                            ? "taken as an input, but may be an output"
                            : "taken as the response, but may be an input";
    const std::string ending = fmt::format("{} ({})", taken, why);
    auto group = std::ranges::find(groups, ending, &std::pair<std::string, Strings>::first);
    if (group == groups.end()) group = groups.insert(group, {ending, {}});
    group->second.push_back("'" + excerpt(frame.columns[j].name) + "'");
  }
  Strings clauses;
  for (auto& [ending, names] : groups) {
    const std::size_t count = names.size();
    names.resize(std::min(count, kMostNamed));
    if (count > kMostNamed) names.push_back(fmt::format("and {} more", count - kMostNamed));
    clauses.push_back(fmt::format("{}{} is {}", count > 1 ? "each of " : "", join(names), ending));
  }
  return clauses;
}

/// The readings in which the doubts go the other way, the likeliest first.
void add_other_readings(const Frame& frame, const ColumnRoles& roles, const std::vector<Index>& inputs,
                        const Strings& responses, RoleGuess& guess) {
  const Index response = roles.responses[0].value;
  std::vector<Index> fewer = inputs, more = inputs;
  std::erase_if(fewer, [&](Index j) { return roles.doubts.contains(j); });
  Index other_response = -1;
  for (const auto& [j, reason] : roles.set_aside) {
    if (roles.doubts.contains(j)) more.push_back(j);
    if (tells_of_output(reason) && !frame.columns[j].is_text()) other_response = j;
  }
  if (roles.has_inputs_last && roles.doubts.contains(inputs.back())) {
    std::vector<Index> leading = inputs;
    leading.back() = response;
    for (const auto& [j, reason] : roles.set_aside)
      if (tells_of_output(reason)) leading.push_back(j);
    guess.readings.push_back(role_flags(frame, leading, {frame.columns[inputs.back()].name}));
    return;
  }
  if (roles.doubts.contains(response) && roles.doubts.contains(inputs[0]) && other_response < 0) {
    std::vector<Index> trailing = inputs;
    trailing[0] = response;
    guess.readings.push_back(role_flags(frame, trailing, {frame.columns[inputs[0]].name}));
    return;
  }
  if (roles.doubts.contains(response) && other_response >= 0) {
    std::vector<Index> with_it = inputs;
    with_it.push_back(response);
    guess.readings.push_back(role_flags(frame, with_it, {frame.columns[other_response].name}));
  }
  for (const std::vector<Index>* other : {&fewer, &more})
    if (!other->empty() && other->size() != inputs.size())
      guess.readings.push_back(role_flags(frame, *other, responses));
}

}  // namespace

std::string shell_word(const std::string& word) {
  const auto is_safe = [](unsigned char c) {
    return std::isalnum(c) != 0 || std::string_view("_-.,/:=+@").find(char(c)) != std::string_view::npos;
  };
  if (!word.empty() && std::ranges::all_of(word, is_safe)) return word;
  return "'" + join(split(word, '\''), "'\\''") + "'";
}

std::optional<RoleGuess> describe_guess(const Frame& frame, const ColumnRoles& roles) {
  Strings clauses = doubt_clauses(frame, roles);
  if (!roles.other_shape.empty())
    clauses.insert(clauses.begin(), fmt::format("the file may be of another shape, which {} '{}' reads",
                                                roles.other_shape[0], excerpt(roles.other_shape[1])));
  if (!roles.no_experiment.empty())
    clauses.insert(clauses.begin(), "the file may hold no experiment, since " + roles.no_experiment);
  if (clauses.empty()) return std::nullopt;

  std::vector<Index> inputs = roles.inputs;
  std::erase_if(inputs, [&](Index j) { return !varies(frame.columns[j]); });
  if (inputs.empty()) inputs = roles.inputs;
  Strings responses;
  for (const ResponseColumns& response : roles.responses) responses.push_back(response.name);
  RoleGuess guess{"the roles of the columns are a guess: " + join(clauses, "; "),
                  {role_flags(frame, inputs, responses)}};
  if (!roles.other_shape.empty()) guess.readings.push_back(roles.other_shape);
  add_other_readings(frame, roles, inputs, responses, guess);
  return guess;
}

}  // namespace simsurf

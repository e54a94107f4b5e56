#include <algorithm>

#include <nlohmann/json.hpp>

#include <simsurf/core/data/csv_number.hpp>
#include <simsurf/core/system/text_input.hpp>
#include <simsurf/simulators/chunk_scope.hpp>
#include <simsurf/simulators/command/answer.hpp>

namespace simsurf::program {
namespace {

using Json = nlohmann::json;

/// Python and R write NaN, Infinity and NA, which are not JSON.
Json parse_leniently(std::string_view text) {
  Json parsed = Json::parse(text, nullptr, false);
  if (!parsed.is_discarded()) return parsed;
  std::string mended;
  for (bool quoted = false; !text.empty();) {
    std::size_t step = quoted && text[0] == '\\' ? 2 : 1;
    std::string_view piece = text.substr(0, step);
    if (text[0] == '"') quoted = !quoted;
    for (const std::string_view word :
         {"-Infinity", "Infinity", "-Inf", "Inf", "-inf", "inf", "NaN", "-nan", "nan", "NA"})
      if (!quoted && step == 1 && text.starts_with(word)) {
        piece = "null";
        step = word.size();
      }
    mended += piece;
    text.remove_prefix(std::min(step, text.size()));
  }
  return Json::parse(to_utf8(mended), nullptr, false);
}

double finite_number(const Json& object, const std::string& key) {
  if (!object.contains(key) || !object[key].is_number() || !std::isfinite(object[key].get<double>()))
    throw WorkError("has no finite number \"{}\"", key);
  return object[key].get<double>();
}

Outcome read_regimes(const Json& list) {
  if (!list.is_array()) throw WorkError("has \"regimes\" that are not a list");
  std::vector<RegimeOutcome> regimes;
  for (const Json& item : list) {
    if (!item.contains("regime")) throw WorkError("has a regime without its label \"regime\"");
    const bool measured = item.contains("y") && !item["y"].is_null();
    regimes.push_back({item["regime"].is_string() ? item["regime"].get<std::string>() : item["regime"].dump(),
                       finite_number(item, "share"), measured ? finite_number(item, "y") : kMissing});
    if (regimes.back().share < 0 || regimes.back().share > 1) throw WorkError("has a share outside 0 to 1");
  }
  Outcome outcome = Outcome::mixture(std::move(regimes));
  if (std::isnan(outcome.y)) throw WorkError("has no regime with a value and a share");
  return outcome;
}

/// A response that is left out may be missing in this run alone, unless the answer nearly names it.
void refuse_misspelling(const Json& answer, const std::string& response, const Expected& expected) {
  Strings others;
  for (const auto& item : answer.items())
    if (std::count(expected.responses.begin(), expected.responses.end(), item.key()) == 0 &&
        item.key().size() + 2 >= response.size() && item.key().size() <= response.size() + 2)
      others.push_back(item.key());
  if (const auto meant = near_miss(response, others); meant && expected.where.line > 0)
    expected.where.fail(
        "the model's answer has no response '{}'; did you mean '{}'? (If it is only missing in some "
        "runs, answer null for it.)",
        response, *meant);
}

Outcome read_responses(const Json& answer, const Expected& expected) {
  std::vector<double> values;
  for (const std::string& name : expected.responses) {
    const auto found = answer.find(name);
    if (found == answer.end()) {
      refuse_misspelling(answer, name, expected);
      values.push_back(kUnnamed);
    } else if (found->is_boolean()) {
      values.push_back(found->get<bool>() ? 1 : 0);
    } else if (found->is_number() || found->is_null()) {
      values.push_back(found->is_null() ? kMissing : found->get<double>());
    } else {
      throw WorkError("has no finite number \"{}\"{}", name,
                      found->is_array() ? "; a list over time belongs under the spec's 'series'" : "");
    }
  }
  if (std::all_of(values.begin(), values.end(), is_unnamed) && !answer.empty() && !answer.contains("error"))
    throw UnnamedResponses("has no finite number \"{}\"; list the names that it does give under 'responses'",
                           expected.responses[0]);
  if (std::none_of(values.begin(), values.end(), [](double value) { return std::isfinite(value); }))
    throw WorkError("has no finite number \"{}\"", join(expected.responses, "\" or \""));
  return Outcome::of(values);
}

/// A later question may want them, and the run should not be paid for twice.
void keep_undeclared(const Json& answer, const Expected& expected, Outcome& outcome) {
  ChunkScope* scope = ChunkScope::current();
  if (scope == nullptr || !scope->keeps_undeclared()) return;
  const auto keep = [&](const std::string& name, const Json& value) {
    if (value.is_number()) scope->add(outcome, name, value.get<double>());
    if (value.is_boolean()) scope->add(outcome, name, value.get<bool>() ? 1 : 0);
    if (value.is_null()) scope->add(outcome, name, kMissing);
  };
  for (auto item = answer.begin(); item != answer.end(); ++item) {
    if (item.key() == "id" || std::ranges::count(expected.responses, item.key()) > 0) continue;
    keep(item.key(), *item);
    for (std::size_t k = 0; item->is_array() && k < item->size(); ++k)
      keep(item_name(item.key(), Index(k)), (*item)[k]);
  }
}

Outcome read_outcome(const Json& answer, const Expected& expected) {
  Outcome outcome = answer.contains("regimes") && expected.responses.size() == 1
                        ? read_regimes(answer["regimes"])
                        : read_responses(answer, expected);
  if (!expected.gradient.empty() && !answer.contains("gradient")) throw WorkError("has no \"gradient\"");
  for (std::size_t j = 0; j < expected.gradient.size(); ++j) {
    const Json& gradient = answer["gradient"];
    const std::string& name = expected.gradient[j];
    const bool listed = gradient.is_array() && gradient.size() == expected.gradient.size();
    outcome.gradient.push_back(listed ? finite_number({{name, gradient[j]}}, name)
                                      : finite_number(gradient, name));
  }
  keep_undeclared(answer, expected, outcome);
  return outcome;
}

/// Puts the answer itself before the complaint.
template <class Read>
auto quoting(std::string_view text, Read read) {
  const auto with_text = [&](const WorkError& error) {
    return fmt::format("its answer '{}' {}", excerpt(to_utf8(text), 200), error.what());
  };
  try {
    return read();
  } catch (const UnnamedResponses& error) {
    throw UnnamedResponses("{}", with_text(error));
  } catch (const WorkError& error) {
    throw WorkError("{}", with_text(error));
  }
}

std::string_view unquoted(std::string_view cell) {
  cell = trim(cell);
  const bool quoted = cell.size() > 1 && cell.front() == '"' && cell.back() == '"';
  return quoted ? cell.substr(1, cell.size() - 2) : cell;
}

/// Also Fortran's 1.5D+00. NA and the like are missing.
std::optional<double> printed_number(std::string_view cell) {
  std::string text(unquoted(cell));
  if (text.find(',') != std::string::npos) return std::nullopt;
  if (const auto number = parse_cell(text, DecimalMark::unknown)) return number;
  std::replace_if(
      text.begin(), text.end(), [](char c) { return c == 'D' || c == 'd'; }, 'e');
  return parse_number(text);
}

Json as_json(double number) { return std::isfinite(number) ? Json(number) : Json(); }

/// A header and a row of as many cells, if those are the last two lines.
Json last_table(const Strings& lines, const Strings& responses) {
  for (const char separator : {',', ';', '\t', ' '}) {
    if (lines.size() < 2) break;
    Strings names = split(lines[lines.size() - 2], separator), cells = split(lines.back(), separator);
    if (separator == ' ') {
      std::erase(names, "");
      std::erase(cells, "");
    }
    if (names.size() != cells.size()) continue;
    Json object = Json::object();
    bool all_names = true;
    for (std::size_t k = 0; k < names.size(); ++k) {
      all_names = all_names && !parse_number(trim(names[k]));
      if (const auto number = printed_number(cells[k]))
        object[std::string(unquoted(names[k]))] = as_json(*number);
    }
    // Between spaces, a word and a number are a pair, and not a row.
    const bool answers = separator != ' ' && std::any_of(responses.begin(), responses.end(),
                                                         [&](const auto& r) { return object.contains(r); });
    if (all_names && (answers || (names.size() > 1 && object.size() == names.size()))) return object;
  }
  return {};
}

/// The last lines, as long as they read `name value`, `name: value` or `name = value`. Of a name that is
/// printed again and again, the last counts.
Json last_pairs(const Strings& lines) {
  Json object = Json::object();
  for (auto line = lines.rbegin(); line != lines.rend(); ++line) {
    const std::size_t gap = line->find_last_of(" \t:=");
    const auto number = gap == std::string::npos ? std::nullopt : printed_number(line->substr(gap + 1));
    const std::size_t end = number ? line->find_last_not_of(" \t:=", gap) : std::string::npos;
    if (end == std::string::npos) break;
    object.emplace(std::string(unquoted(std::string_view(*line).substr(0, end + 1))), as_json(*number));
  }
  return object;
}

/// An object may be spread over lines; it starts with the last that lets it parse.
Json last_object(const Strings& lines) {
  std::string text;
  for (auto line = lines.rbegin(); line != lines.rend(); ++line) {
    text.insert(0, *line);
    if (Json object = line->starts_with('{') ? parse_leniently(text) : Json(); object.is_object())
      return object;
  }
  throw WorkError("is not a JSON object");
}

Json last_values(const Strings& lines, const Strings& responses) {
  if (lines.back().ends_with('}')) return last_object(lines);
  if (Json table = last_table(lines, responses); table.is_object()) return table;
  // R prints [1] before a value.
  if (const auto number = printed_number(lines.back().substr(lines.back().starts_with("[1] ") ? 4 : 0))) {
    if (responses.size() > 1)
      throw WorkError("is one number, for {} responses; print `name value` for each", responses.size());
    return {{responses[0], as_json(*number)}};
  }
  Json pairs = last_pairs(lines);
  if (pairs.empty())
    throw WorkError("does not end with a number, a JSON object, `name value` lines, or a header and a row");
  return pairs;
}

}  // namespace

Answer read_json_answer(std::string_view line, const Expected& expected) {
  return quoting(line, [&] {
    const Json object = parse_leniently(line);
    if (!object.is_object()) throw WorkError("is not a JSON object");
    Answer answer{read_outcome(object, expected)};
    const auto id = object.find("id");
    if (id != object.end() && id->is_number() && std::abs(id->get<double>()) < 1e18 &&
        std::count(expected.responses.begin(), expected.responses.end(), "id") == 0)
      answer.id = Index(id->get<double>());
    return answer;
  });
}

Outcome read_last_answer(std::string_view text, const Expected& expected) {
  constexpr std::size_t kMostLines = 10'000;
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
  Strings lines;
  for (const std::string& line : split(to_utf8(text), '\n'))
    if (!trim(line).empty()) lines.emplace_back(trim(line));
  if (lines.empty()) throw WorkError("it gave no answer");
  if (lines.size() > kMostLines) lines.erase(lines.begin(), lines.end() - kMostLines);
  return quoting(lines.back(),
                 [&] { return read_outcome(last_values(lines, expected.responses), expected); });
}

}  // namespace simsurf::program

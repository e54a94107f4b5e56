#include <algorithm>
#include <regex>
#include <set>

#include <simsurf/experiments/uncertain/uncertain_inputs.hpp>

namespace simsurf {
namespace {

constexpr std::size_t kMostUncertain = 200;
/// The standard library matches by recursion. Beyond this, a name is refused as unknown.
constexpr std::size_t kLongestExpressionSearched = 2000;

/// An end of the range with few digits, since a simulator's messages may quote it.
double rounded_out(const Input& input, double end, double side) {
  constexpr int kDigits = 4;
  constexpr double kNudge = 1e-3;
  const double near = parse_number(rounded_text(end, kDigits)).value_or(end);
  if (input.is_whole()) return end;
  return side * (near - end) >= 0
             ? near
             : parse_number(rounded_text(end + side * kNudge * std::abs(end), kDigits)).value_or(end);
}

/// As `inputs` writes it.
Value described_input(const Input& input, const Location& where) {
  Value list{Value::Kind::list, "", {}, "", where}, described{Value::Kind::map, "", {}, "", where};
  for (const std::string& item : input.is_categorical()
                                     ? input.levels
                                     : Strings{exact_text(rounded_out(input, input.lower, -1)),
                                               exact_text(rounded_out(input, input.upper, 1))})
    list.items.push_back(Value::scalar(item, where));
  described.set(input.is_categorical() ? "levels" : "range", list);
  if (input.is_whole() && !input.is_categorical()) described.set("type", Value::scalar("integer", where));
  return described;
}

bool takes_inputs(const Value& settings) {
  const Value* type = settings.find("type");
  const auto& known = Simulator::registry().descriptions();
  const auto found = type != nullptr ? known.find(type->text) : known.end();
  return found != known.end() && std::ranges::any_of(found->second.options, [](const Option& option) {
           return option.name == "inputs" && option.type == Option::Type::tree;
         });
}

}  // namespace

Option UncertainInputs::option() {
  return Option::tree(
      "uncertain",
      "For `study`: inputs that nobody chooses, drawn for each replication, as {name: LAW, ...}. A LAW is a "
      "range, written as an input is; {distribution: NAME, ...}, with normal, lognormal, gamma or beta "
      "(mean, "
      "sd), exponential (mean), weibull (mean, shape), uniform (min, max) or triangular (min, mode, max), "
      "any of "
      "which may have a min and a max; {levels: [a, b], weights: [3, 1]}; or {file: CSV, column: NAME}.");
}

UncertainInputs::UncertainInputs(const Value& given) {
  if (!given.is_map() || given.items.empty() || given.items.size() > kMostUncertain)
    given.where.fail("'uncertain' maps from 1 to {} inputs to their laws, as in {{demand: [5, 15]}}",
                     kMostUncertain);
  Strings taken;
  for (const Value& item : given.items) {
    claim_name(item.key, item.where, {}, taken);
    const UncertainLaw& law = laws_.emplace_back(UncertainLaw::read(item));
    domain_.inputs.push_back(law.input);
    // A stream is named after its input, so that a further input leaves the others' draws as they were.
    const auto first =
        law.file.empty() ? laws_.end() - 1 : std::ranges::find(laws_, law.file, &UncertainLaw::file);
    purposes_.push_back(Index(hash_of(first->input.name)[0] >> 1));
  }
}

std::string UncertainInputs::identity() const {
  Strings parts;
  for (Index j = 0; j < size(); ++j)
    parts.push_back(fmt::format("{} {} {}", laws_[j].input.name, purposes_[j], laws_[j].identity));
  std::ranges::sort(parts);
  return digest(join(parts, "\n"));
}

bool UncertainInputs::are_linked() const {
  return std::set(purposes_.begin(), purposes_.end()).size() < purposes_.size();
}

std::vector<double> UncertainInputs::draw(const Replication& run) const {
  std::vector<double> draws(laws_.size());
  for (Index j = 0; j < size(); ++j) draws[j] = laws_[j].quantile(run.stream(purposes_[j]).uniform());
  return draws;
}

Value UncertainInputs::added_to(Value settings) const {
  if (!takes_inputs(settings)) return settings;
  const Value* given = settings.find("inputs");
  Value inputs =
      given != nullptr && !given->is_empty() ? *given : Value{Value::Kind::map, "", {}, "", settings.where};
  if (!inputs.is_map()) return settings;
  for (const Value& input : inputs.items)
    if (domain_.find(input.key) >= 0 && !input.is_scalar())
      input.where.fail(
          "'{}' is uncertain, so no goal or design can set it; remove it from 'inputs', or from 'uncertain'",
          input.key);
  std::erase_if(inputs.items, [&](const Value& input) { return domain_.find(input.key) >= 0; });
  for (const UncertainLaw& law : laws_) inputs.set(law.input.name, described_input(law.input, law.where));
  settings.set("inputs", inputs);
  return settings;
}

Value UncertainInputs::removed_from(Value settings) const {
  if (!takes_inputs(settings)) return settings;
  Value inputs = *settings.find("inputs");
  for (const Input& input : domain_.inputs) inputs.erase(input.name);
  settings.set("inputs", inputs);
  return settings;
}

void UncertainInputs::refuse_among(const Value& settings, const std::string& setter) const {
  for (const Value& setting : settings.items)
    if (domain_.find(setting.key) >= 0)
      setting.where.fail("{} sets '{}', which is uncertain; remove it there, or from 'uncertain'", setter,
                         setting.key);
}

void UncertainInputs::refuse_in_expressions(const Value& given, const std::string& reader) const {
  for (const Value& item : given.items) refuse_in_expressions(item, reader);
  // A name in backticks may have blanks, and a function's name is followed by a bracket.
  static const std::regex word(R"(`([^`]*)`|"[^"]*"|'[^']*'|([A-Za-z_][\w.]*)\b(?!\s*\())");
  const std::string text = given.text.substr(0, kLongestExpressionSearched);
  for (std::sregex_iterator match(text.begin(), text.end(), word), end; match != end; ++match)
    if (const std::string name = match->str(1) + match->str(2); domain_.find(name) >= 0)
      given.where.fail(
          "{} reads '{}', which is uncertain, so nobody sets it; to use its draw in each run, read it in a "
          "'derived' value",
          reader, name);
}

ResponseSet UncertainInputs::hidden_from(const ResponseSet& responses, const Domain& chosen) const {
  const Index given = responses.simulated() - size(), first_draw = chosen.dimension() + given;
  const auto reads_draw = [&](Index k) {
    return std::ranges::any_of(responses.formula(k).places(), [&](Index place) {
      return place >= first_draw && place < first_draw + size();
    });
  };
  Strings simulated(responses.names().begin(), responses.names().begin() + given);
  for (Index k = responses.simulated(); k < responses.size(); ++k)
    if (reads_draw(k)) simulated.push_back(responses.names()[k]);
  ResponseSet shown(chosen, simulated);
  for (Index k = responses.simulated(); k < responses.size(); ++k)
    if (!reads_draw(k)) shown.derive(responses.names()[k], responses.formula(k).text(), {});
  return shown;
}

}  // namespace simsurf

#include <algorithm>
#include <cmath>
#include <set>

#include <simsurf/core/data/csv_reader.hpp>
#include <simsurf/experiments/study/scenario_list.hpp>

namespace simsurf {
namespace {

constexpr Index kMostScenarios = 1000;

Value list_at(const Location& where, const Strings& items) {
  Value list{Value::Kind::list, "", {}, "", where};
  for (const std::string& item : items) list.items.push_back(Value::scalar(item, where));
  return list;
}

/// Adds the levels that a network's choices `by` this input have.
void add_chosen_levels(const Value& settings, const std::string& input, Strings& levels) {
  const Value* by = settings.is_map() ? settings.find("by") : nullptr;
  for (const Value& item : settings.items) {
    if (by != nullptr && by->text == input && item.key != "by") levels.push_back(item.key);
    add_chosen_levels(item, input, levels);
  }
}

Strings each_once(const Strings& texts) {
  Strings distinct;
  for (const std::string& text : texts)
    if (std::ranges::count(distinct, text) == 0) distinct.push_back(text);
  return distinct;
}

/// The range of these numbers, or nothing if some are not numbers. Whole numbers stay whole for the model.
std::optional<Value> range_over(const Strings& texts, const Location& where) {
  std::vector<double> numbers;
  for (const std::string& text : texts) numbers.push_back(parse_number(text).value_or(kMissing));
  if (!std::ranges::all_of(numbers, [](double number) { return std::isfinite(number); })) return std::nullopt;
  const auto [lowest, highest] = std::ranges::minmax(numbers);
  if (lowest == highest) return Value::scalar(texts[0], where);
  const bool is_whole = join(texts, "").find_first_of(".eE") == std::string::npos;
  Value input{Value::Kind::map, "", {}, "", where};
  input.set("type", Value::scalar(is_whole ? "integer" : "continuous", where));
  input.set("range", list_at(where, {exact_text(lowest), exact_text(highest)}));
  return input;
}

}  // namespace

ScenarioList::ScenarioList(const Value& root) {
  const Value* given = root.find("scenarios");
  if (given == nullptr) return;
  if (!given->is_map() || given->items.empty())
    given->where.fail("'scenarios' maps names to inputs, as in {{today: {{}}, extra nurse: {{nurses: 4}}}}");
  scenarios_ = *given;
  if (const Value* file = given->find("file"); file != nullptr && file->is_scalar()) read_file(*given);
  if (std::ssize(scenarios_.items) > kMostScenarios)
    given->where.fail("there are {} scenarios, and the most is {}; use a design of type file",
                      scenarios_.items.size(), kMostScenarios);
  std::set<std::string_view> names;
  for (Value& scenario : scenarios_.items) {
    if (trim(scenario.key).empty()) scenario.where.fail("a scenario has no name; give it one");
    if (!names.insert(trim(scenario.key)).second)
      scenario.where.fail("two scenarios are named '{}'; rename one", excerpt(scenario.key));
    if (scenario.is_empty()) scenario.kind = Value::Kind::map;
    if (!scenario.is_map())
      scenario.where.fail("the scenario '{}' must map inputs to values, as in {{nurses: 4}}, or be {{}}",
                          excerpt(scenario.key));
    for (const Value& setting : scenario.items)
      if (!setting.is_scalar())
        setting.where.fail(
            "'{}' is {} in the scenario '{}'; give one value, and make a scenario for each other",
            setting.key, excerpt(setting.yaml()), excerpt(scenario.key));
  }
}

void ScenarioList::read_file(const Value& given) {
  const Options options({Option::path("file", ""), Option::text("name", "", "")}, given, "'scenarios'");
  CsvReader reader(options.path("file"));
  const Index names = options.has("name") ? reader.require(options.text("name"))
                                          : std::max<Index>(reader.find("scenario"), 0);
  scenarios_.items.clear();
  while (reader.next() && std::ssize(scenarios_.items) <= kMostScenarios) {
    const Location where{reader.name(), int(reader.line())};
    Value& scenario =
        scenarios_.items.emplace_back(Value{Value::Kind::map, "", {}, reader.text(names), where});
    for (Index j = 0; j < std::ssize(reader.columns()); ++j) {
      std::string text(trim(reader.text(j)));
      if (j == names || text.empty()) continue;
      // The file may have decimal commas.
      if (const std::optional<double> number = reader.try_number(j);
          number && std::isfinite(*number) && number != parse_number(text))
        text = exact_text(*number);
      scenario.set(reader.columns()[j], Value::scalar(text, where));
    }
  }
  if (empty()) given.where.fail("{} has no scenarios; give a row for each", reader.name());
}

/// Also spells each input as the simulator does.
void ScenarioList::check_inputs(const Strings& known) {
  for (Value& scenario : scenarios_.items)
    for (Value& setting : scenario.items) {
      if (std::ranges::count(known, setting.key) > 0) continue;
      const auto found = std::ranges::find(known, fold_name(setting.key), fold_name);
      if (found == known.end() || scenario.find(*found) != nullptr)
        setting.where.fail("the scenario '{}' sets '{}', which is not an input; {}", excerpt(scenario.key),
                           excerpt(setting.key),
                           known.empty() ? "list it, with its usual value, in the simulator's 'inputs'"
                                         : suggestion(setting.key, known));
      setting.key = *found;
    }
}

Value ScenarioList::varied(const Value& fixed, const Value& settings) {
  Strings texts;
  for (const Value& scenario : scenarios_.items)
    texts.push_back((scenario.find(fixed.key) != nullptr ? *scenario.find(fixed.key) : fixed).text);
  Strings levels = each_once(texts);
  Value input = Value::scalar(levels[0], fixed.where);
  if (const std::size_t used = levels.size(); used > 1) {
    add_chosen_levels(settings, fixed.key, levels);
    const std::optional<Value> range = levels.size() == used ? range_over(levels, fixed.where) : std::nullopt;
    input = range.value_or(Value{Value::Kind::map, "", {}, "", fixed.where});
    if (!range) input.set("levels", list_at(fixed.where, each_once(levels)));
  }
  for (Value& scenario : scenarios_.items)
    if (input.is_scalar())
      scenario.erase(fixed.key);
    else if (scenario.find(fixed.key) == nullptr)
      scenario.set(fixed.key, fixed);
  input.key = fixed.key;
  return input;
}

/// A network must be stable in each scenario, but not at the corners of the box around them.
Component<Simulator> ScenarioList::make_network(Value settings) const {
  try {
    return Simulator::registry().make(settings);
  } catch (const InputError&) {
    if (settings.find("allow_unstable") != nullptr || settings.find("inputs") == nullptr) throw;
  }
  for (const Value& scenario : scenarios_.items) {
    Value alone = settings, inputs = *settings.find("inputs");
    for (const Value& setting : scenario.items) inputs.set(setting.key, setting);
    alone.set("inputs", inputs);
    try {
      Simulator::registry().make(alone);
    } catch (const InputError& error) {
      throw InputError("{} (in the scenario '{}')", error.what(), excerpt(scenario.key));
    }
  }
  settings.set("allow_unstable", Value::scalar("true"));
  return Simulator::registry().make(settings);
}

Component<Simulator> ScenarioList::make_simulator(Value settings) {
  if (empty()) return Simulator::registry().make(settings);
  const Value* given = settings.find("inputs");
  if (given == nullptr || !given->is_map()) {
    Component<Simulator> simulator = Simulator::registry().make(settings);
    check_inputs(simulator->domain().names());
    return simulator;
  }
  Value inputs = *given;
  Strings known;
  for (const Value& input : inputs.items) known.push_back(input.key);
  check_inputs(known);
  for (Value& input : inputs.items)
    if (input.is_scalar()) input = varied(input, settings);
  settings.set("inputs", inputs);
  const Value* type = settings.find("type");
  return type != nullptr && type->text == "network" ? make_network(settings)
                                                    : Simulator::registry().make(settings);
}

Table ScenarioList::points(const Domain& domain) const {
  Table points(0, domain.dimension());
  for (const Value& scenario : scenarios_.items) {
    std::vector<double> x;
    for (const Input& input : domain.inputs) {
      const Value* given = scenario.find(input.name);
      if (given == nullptr)
        scenario.where.fail(
            "the scenario '{0}' has no value for '{1}'; give it one, or give '{1}' one value among the "
            "simulator's inputs",
            excerpt(scenario.key), input.name);
      x.push_back(input.parse(given->text).value_or(kMissing));
      if (!input.contains(x.back()))
        given->where.fail(
            "'{}' is {} in the scenario '{}'; it must be {}{}", input.name, excerpt(given->text),
            excerpt(scenario.key), input.rule(),
            input.is_categorical() ? "" : fmt::format(", from {:g} to {:g}", input.lower, input.upper));
    }
    if (!domain.allows(x))
      scenario.where.fail("'where' does not allow the scenario '{}'; change or remove one of them",
                          excerpt(scenario.key));
    points.append(x);
  }
  return points;
}

}  // namespace simsurf

#include <algorithm>
#include <set>

#include <simsurf/simulators/simulator.hpp>

namespace simsurf {
namespace {

constexpr double kLargestWhole = 1e15;
constexpr std::size_t kMostInputs = 10'000;

Input read_levels(const std::string& name, const Options& options) {
  for (const char* key : {"range", "scale", "step"})
    if (options.has(key))
      options.where(key).fail("the category '{}' has 'levels', and no '{}'; remove it", name, key);
  const Strings levels = options.texts("levels");
  if (levels.size() < 2 || std::ssize(levels) > kMostLevels)
    options.where("levels").fail(
        "'{0}' needs from 2 to {1} 'levels', as in [fifo, acuity]; to fix it, write {0}: VALUE", name,
        kMostLevels);
  std::set<std::string> seen;
  for (const std::string& level : levels)
    if (trim(level).empty() || !seen.insert(level).second)
      options.where("levels").fail("'{}' has an empty or repeated level '{}'; remove it", name, level);
  return Input::categorical(name, levels);
}

/// The values start at the lower bound, and end at the last that the range holds.
Input with_steps(Input input, const Options& options) {
  constexpr double kRounding = 1e-9;
  input.kind = Input::Kind::integer;
  input.step = options.number("step");
  const double steps = std::floor(input.width() / input.step + kRounding);
  if (steps < 1 || std::max(-input.lower, input.upper) / input.step > kLargestWhole)
    options.where("step").fail("'{}' has the step {}, which is too {} for its range of {} to {}; {}",
                               input.name, input.step, steps < 1 ? "large" : "small", input.lower,
                               input.upper, steps < 1 ? "make it smaller" : "remove it");
  if (options.text("type") == "integer" && !input.is_whole())
    options.where("step").fail(
        "'{}' is an integer, so its step and lower bound must be whole; or remove its type", input.name);
  input.lower = input.round(input.lower);
  input.upper = input.round(input.lower + steps * input.step);
  return input;
}

Input read_described(const Value& given) {
  const std::string& name = given.key;
  Option type = Option::choice("type", {"continuous", "integer", "categorical"}, ""),
         scale = Option::choice("scale", {"linear", "log"}, "");
  type.fallback = given.find("levels") != nullptr ? "categorical" : "continuous";
  scale.fallback.clear();
  const Options options({type, Option::tree("range", ""), scale, Option::number("step", "", "").positive(),
                         Option::texts("levels", "", "")},
                        given, fmt::format("the input '{}'", name));
  if (options.text("type") == "categorical") return read_levels(name, options);
  if (options.has("levels"))
    options.where("levels").fail("only a category has 'levels'; set type: categorical");
  if (!options.has("range")) given.where.fail("the input '{}' needs a 'range', as in [2, 6]", name);
  Input input = read_input(name, options.value("range"));
  input.log_scale = options.has("scale") && options.text("scale") == "log";
  if (input.log_scale && input.lower <= 0)
    options.where("range").fail("'{}' has a log scale, which cannot reach {}; start its range above zero",
                                name, input.lower);
  if (options.has("step")) return with_steps(input, options);
  if (options.text("type") == "continuous") return input;
  input.kind = Input::Kind::integer;
  for (const double bound : {input.lower, input.upper})
    if (input.round(bound) != bound || std::abs(bound) > kLargestWhole)
      options.where("range").fail("'{}' is an integer, and has the bound {}; use whole numbers up to 1e15",
                                  name, bound);
  return input;
}

}  // namespace

Input read_input(const std::string& name, const Value& range) {
  if (!range.is_list() || range.items.size() != 2 || !(range.items[0].number() < range.items[1].number()))
    range.where.fail("'{}' is {}; write a range as [lower, upper], with lower below upper", range.key,
                     excerpt(range.yaml()));
  return {name, range.items[0].number(), range.items[1].number()};
}

Domain read_domain(const Value& inputs) {
  if (!inputs.is_map()) inputs.where.fail("'inputs' must name each one, as in {{load: [0.5, 0.9]}}");
  if (inputs.items.size() > kMostInputs)
    inputs.where.fail("'inputs' names {}, and the limit is {}; leave some to the model", inputs.items.size(),
                      kMostInputs);
  // These name the other columns of `simulate` and of data files.
  const std::set<std::string> reserved{"", "replication", "regime", "share"};
  std::set<std::string_view> taken;
  Domain domain;
  for (const Value& given : inputs.items) {
    if (reserved.contains(fold_name(given.key)) || !taken.insert(trim(given.key)).second)
      given.where.fail("the name '{}' is taken; rename this input", given.key);
    const auto is_word = [](const Value& item) { return item.is_scalar() && !parse_number(item.text); };
    if (given.is_list() &&
        (given.items.size() > 2 || std::any_of(given.items.begin(), given.items.end(), is_word)))
      given.where.fail("'{0}' is {1}; write a range as [lower, upper], or a category as {{levels: {1}}}",
                       given.key, excerpt(given.yaml()));
    if (given.is_scalar())
      domain.fixed.push_back({given.key, given.text});
    else
      domain.inputs.push_back(given.is_map() ? read_described(given) : read_input(given.key, given));
  }
  return domain;
}

Option inputs_option() {
  Option option = Option::tree(
      "inputs",
      "{name: INPUT, ...}. An INPUT is [lower, upper]; a fixed value; {type: integer, range: [2, 6]}; "
      "{range: [10, 5000], step: 10}; {type: categorical, levels: [a, b]}; or {range: [1e-6, 1], "
      "scale: log}.");
  option.fallback = "{}";
  return option;
}

void claim_name(const std::string& name, const Location& where, const Domain& domain, Strings& taken) {
  Strings others = taken;
  others.insert(others.end(), {"", "replication", "regime", "share"});
  for (const Expression::Variable& input : domain.variables()) others.push_back(input.name);
  for (const std::string& other : others)
    if (fold_name(other) == fold_name(name)) where.fail("the name '{}' is taken; choose another", name);
  taken.push_back(name);
}

}  // namespace simsurf

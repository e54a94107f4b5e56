#include <algorithm>
#include <numeric>

#include <simsurf/simulators/network/spec/terms.hpp>

namespace simsurf::network {
namespace {

using Numbers = std::map<std::string, double>;

const std::map<std::string, Strings>& family_keys() {
  static const std::map<std::string, Strings> kKeys{{"exponential", {"mean", "rate"}},
                                                    {"deterministic", {"mean", "rate", "value"}},
                                                    {"uniform", {"min", "max"}},
                                                    {"triangular", {"min", "mode", "max"}},
                                                    {"erlang", {"mean", "rate", "phases"}},
                                                    {"gamma", {"mean", "rate", "shape"}},
                                                    {"weibull", {"mean", "rate", "shape"}},
                                                    {"lognormal", {"mean", "rate", "sd"}},
                                                    {"normal", {"mean", "rate", "sd"}},
                                                    {"geometric", {"mean"}},
                                                    {"discrete", {"values", "probabilities", "weights"}},
                                                    {"empirical", {"file", "column", "mean"}}};
  return kKeys;
}

Distribution of_family(const std::string& family, Numbers p) {
  const double mean = p.contains("rate") ? 1 / p["rate"] : p[p.contains("value") ? "value" : "mean"];
  if (family == "exponential") return Distribution::exponential(mean);
  if (family == "deterministic") return Distribution::deterministic(mean);
  if (family == "uniform") return Distribution::uniform(p["min"], p["max"]);
  if (family == "triangular") return Distribution::triangular(p["min"], p["mode"], p["max"]);
  if (family == "weibull") return Distribution::weibull(p["shape"], mean);
  if (family == "lognormal") return Distribution::lognormal(mean, p["sd"]);
  if (family == "normal") return Distribution::normal(mean, p["sd"]);
  if (family == "geometric") return Distribution::geometric(mean);
  return Distribution::gamma(p[family == "erlang" ? "phases" : "shape"], mean);
}

/// Only its key and place, which is all that a message needs.
Value label_of(const Value& given, const std::string& key = "") {
  return {Value::Kind::empty, "", {}, key.empty() ? given.key : key, given.where};
}

}  // namespace

void require_file(const Path& file, const Location& where) {
  if (!exists(file))
    where.fail("there is no file {}; a relative path starts from the spec's folder", file.string());
}

Index column_of(const CsvReader& reader, const std::string& name, const Location& where) {
  if (name.empty() && reader.columns().size() > 1)
    where.fail("{} has several columns; give 'column', as one of {}", reader.name(), join(reader.columns()));
  return name.empty() ? 0 : reader.require(name);
}

std::shared_ptr<const std::vector<double>> Samples::column(const Path& file, const std::string& name,
                                                           const Location& where) {
  constexpr std::size_t kMostValues = 10'000'000;
  auto& known = columns[{file, name}];
  if (known) return known;
  require_file(file, where);
  CsvReader reader(file);
  const Index place = column_of(reader, name, where);
  std::vector<double> values;
  while (reader.next()) {
    if (trim(reader.cell(place)).empty()) continue;
    if (values.emplace_back(reader.finite_number(place)) < 0)
      reader.fail(place, "is negative, and a duration cannot be; remove it");
    if (values.size() > kMostValues)
      where.fail("{} has over {} values, the limit; keep a sample of them", file.string(), kMostValues);
  }
  std::sort(values.begin(), values.end());
  return known = std::make_shared<const std::vector<double>>(std::move(values));
}

Options keys_of(const Value& map, const Strings& keys, const std::string& owner) {
  std::vector<Option> declared;
  for (const std::string& key : keys) declared.push_back(Option::tree(key, ""));
  return {declared, map, owner};
}

Index place_of(const std::string& name, const Location& where, const Value& named, std::string_view kind) {
  if (const Value* found = named.find(name)) return found - named.items.data();
  Strings names;
  for (const Value& item : named.items)
    if (!item.key.empty()) names.push_back(item.key);
  where.fail("there is no {} '{}'; {}", kind, name, names.empty() ? "declare it" : suggestion(name, names));
}

std::optional<std::string> Terms::level_of(const std::string& name) {
  for (const FixedInput& input : domain_.fixed)
    if (input.name == name) return input.text;
  const Index j = domain_.find(name);
  if (j < 0 || !domain_.inputs[j].is_categorical()) return std::nullopt;
  used[j] = true;
  return domain_.inputs[j].text(levels_[j]);
}

Value Terms::selected(Value given) {
  const Value* by = given.is_map() ? given.find("by") : nullptr;
  if (by == nullptr || !by->is_scalar() || parse_number(by->text)) {
    for (Value& item : given.items) item = selected(std::move(item));
    return given;
  }
  const std::optional<std::string> level = level_of(by->text);
  if (!level)
    by->where.fail("'by' is '{}', which is not a categorical input; declare it with its levels", by->text);
  if (const Index j = domain_.find(by->text); j >= 0) {
    Strings keys = domain_.inputs[j].levels;
    keys.emplace_back("by");
    keys_of(given, keys, "a choice by " + by->text);
  }
  const Value* found = given.find(*level);
  if (found == nullptr) given.where.fail("this choice has nothing for {} = {}; add it", by->text, *level);
  Value chosen = *found;
  chosen.key = given.key;
  return selected(std::move(chosen));
}

std::string Terms::word(const Value& given) { return level_of(given.text).value_or(given.text); }

std::string Terms::choice(const Options& options, const std::string& key, const Strings& choices) {
  Value given;
  if (options.has(key))
    given.set(key, options.value(key).is_scalar()
                       ? Value::scalar(word(options.value(key)), options.where(key))
                       : options.value(key));
  return Options({Option::choice(key, choices, "")}, given, "").text(key);
}

Formula<double> Terms::number(const Value& given, double least, double most) {
  Formula<double> raw;
  if (!given.is_scalar() || parse_number(given.text)) {
    raw = [value = given.number()](Point) { return value; };
  } else if (const Index j = domain_.find(given.text); j >= 0) {
    used[j] = true;
    const Input& input = domain_.inputs[j];
    raw = [j](Point x) { return x[j]; };
    // A category whose levels are numbers stands for those.
    if (input.is_categorical())
      raw = [value = Value{Value::Kind::scalar, input.text(levels_[j]), {}, given.key, given.where}.number()](
                Point) { return value; };
  } else {
    const Expression expression(given.text, domain_.variables(), given.where);
    for (const Index input : expression.places()) used[input] = true;
    raw = expression;
  }
  return [=, &domain = domain_, label = label_of(given)](Point x) {
    const double value = raw(x);
    if (!(value >= least && value <= most && std::isfinite(value)))
      label.where.fail("'{}' is {} (at {}); it must be {}", label.key, value, domain.describe(x),
                       Option::number("", "", "").range(least, most).rule());
    return value;
  };
}

Formula<Index> Terms::whole(const Value& given, double least) {
  if (given.text == "unlimited" || given.text == "inf") return [](Point) { return kUnlimited; };
  if (const Index j = domain_.find(given.text); j >= 0 && !domain_.inputs[j].is_discrete())
    warnings.insert(
        fmt::format("{0}'{1}' is rounded for '{2}', but recorded and fitted as it is; declare it as {1}: "
                    "{{type: integer, range: [{3}, {4}]}}",
                    given.where.prefix(), given.text, given.key, std::round(domain_.inputs[j].lower),
                    std::round(domain_.inputs[j].upper)));
  return [=, value = number(given), is_literal = parse_number(given.text).has_value(),
          label = label_of(given)](Point x) {
    const double exact = value(x), rounded = std::round(exact);
    if (rounded < least || rounded > 1e9 || (is_literal && rounded != exact))
      label.where.fail("'{}' is {}; it must be a whole number from {} to 1e9, or unlimited", label.key, exact,
                       least);
    return Index(rounded);
  };
}

Formula<Distribution> Terms::empirical(const Options& options) {
  const Value& file = options.value("file");
  const auto values = samples_.column(file.where.folder() / word(file),
                                      options.has("column") ? word(options.value("column")) : "", file.where);
  if (values->empty()) file.where.fail("{} has no values in that column; add some", file.text);
  if (!options.has("mean")) return [fixed = Distribution::empirical(values)](Point) { return fixed; };
  return [values, mean = number(options.value("mean"))](Point x) {
    return Distribution::empirical(values, mean(x));
  };
}

Formula<Distribution> Terms::discrete(const Options& options) {
  if (options.has("probabilities") && options.has("weights"))
    options.where("weights").fail("give 'probabilities' or 'weights', not both");
  const auto list = [&](const char* key) {
    std::vector<Formula<double>> numbers;
    if (!options.value(key).is_list() || options.value(key).items.empty())
      options.where(key).fail("'{}' must be a list of numbers, as in [1, 2, 5]", key);
    for (Value item : options.value(key).items) {
      item.key = key;
      numbers.push_back(number(item, 0));
    }
    return numbers;
  };
  const bool must_add_up = options.has("probabilities");
  std::vector<Formula<double>> chances;
  if (must_add_up || options.has("weights")) chances = list(must_add_up ? "probabilities" : "weights");
  return [must_add_up, values = list("values"), chances](Point x) {
    constexpr double kRounding = 0.005;
    std::vector<double> own, weights(chances.empty() ? values.size() : 0, 1);
    own.reserve(values.size());
    for (const auto& value : values) own.push_back(value(x));
    for (const auto& chance : chances) weights.push_back(chance(x));
    if (const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
        must_add_up && std::abs(total - 1) > kRounding)
      throw InputError("the probabilities add to {:.6g}; make that 1, or call them 'weights'", total);
    return Distribution::discrete(own, weights);
  };
}

Formula<Distribution> Terms::distribution(const Value& given) {
  if (!given.is_map())
    given.where.fail(
        "'{}' must be a distribution, such as {{rate: 2}} or {{distribution: uniform, min: 1, max: 3}}",
        given.key);
  Strings families{"exponential"};
  for (const auto& entry : family_keys())
    if (entry.first != families[0]) families.push_back(entry.first);
  const Options o = keys_of(given,
                            {"distribution", "mean", "rate", "value", "min", "mode", "max", "phases", "shape",
                             "sd", "file", "column", "values", "probabilities", "weights", "shift"},
                            given.key);
  const std::string family = o.has("file") && !o.has("distribution") ? "empirical"
                             : o.has("values") && !o.has("distribution")
                                 ? "discrete"
                                 : choice(o, "distribution", families);
  Strings keys = family_keys().at(family);
  // A family that an input chooses leaves the other families' keys idle.
  if (keys.insert(keys.end(), {"distribution", "shift"});
      !o.has("distribution") || o.text("distribution") == family)
    keys_of(given, keys, "the " + family + " distribution");
  keys.resize(keys.size() - 2);

  Formula<Distribution> make;
  if (family == "empirical") {
    make = empirical(o);
  } else if (family == "discrete") {
    make = discrete(o);
  } else {
    std::map<std::string, Formula<double>> parts;
    for (const std::string& key : keys) {
      if (!o.has(key) && (key == "mean" || key == "rate" || key == "value")) continue;
      parts[key] = key != "phases" ? number(o.value(key))
                                   : [count = whole(o.value(key), 1)](Point x) { return double(count(x)); };
    }
    if (keys[0] == "mean" && parts.count("mean") + parts.count("rate") + parts.count("value") != 1)
      given.where.fail("'{}' needs either 'mean' or 'rate'; give one", given.key);
    make = [=](Point x) {
      Numbers numbers;
      for (const auto& [key, part] : parts) numbers[key] = part(x);
      return of_family(family, std::move(numbers));
    };
  }
  if (o.has("shift"))
    make = [make, shift = number(o.value("shift"))](Point x) { return make(x).shifted(shift(x)); };
  return [=, &domain = domain_, label = label_of(given)](Point x) {
    try {
      return make(x);
    } catch (const InputError& error) {
      label.where.fail("'{}': {} (at {})", label.key, error.what(), domain.describe(x));
    }
  };
}

Formula<Schedule> Terms::schedule(const Value& given, bool of_servers) {
  const Options o = keys_of(given, {"schedule", "repeat"}, given.key);
  const Value& steps = o.value("schedule");
  std::vector<std::pair<Formula<double>, Formula<double>>> parts;
  for (Value step : steps.is_list() ? steps.items : std::vector{Value()}) {
    if (!step.is_list() || step.items.size() != 2)
      steps.where.fail("'schedule' must be a list of [from, level], as in [[0, 5], [240, 8]]");
    step.items[0].key = "a step's time";
    step.items[1].key = of_servers ? "servers" : "rate";
    if (step.items[1].text == "unlimited")
      steps.where.fail("a schedule's levels must be numbers; write a large one");
    parts.emplace_back(
        number(step.items[0], 0),
        !of_servers ? number(step.items[1], 0)
                    : [count = whole(step.items[1], 0)](Point x) { return double(count(x)); });
  }
  const Formula<double> period = o.has("repeat") ? number(o.value("repeat"), 0) : nullptr;
  return [=, &domain = domain_, where = steps.where](Point x) {
    Schedule result{{}, {}, period ? period(x) : 0};
    for (const auto& [time, level] : parts) {
      result.times.push_back(time(x));
      result.levels.push_back(level(x));
    }
    if (parts.empty() || result.times[0] != 0 || !std::is_sorted(result.times.begin(), result.times.end()))
      where.fail("a schedule's times must start at 0 and not go back (at {}); correct them",
                 domain.describe(x));
    if (period && result.period <= result.times.back())
      where.fail("'repeat' is the whole schedule's length, and must be past its last time, {}; raise it",
                 result.times.back());
    return result;
  };
}

}  // namespace simsurf::network

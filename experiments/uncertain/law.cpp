#include <algorithm>
#include <numeric>

#include <simsurf/core/data/csv_reader.hpp>
#include <simsurf/core/data/csv_writer.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/uncertain/law.hpp>
#include <simsurf/simulators/engine/distribution.hpp>
#include <simsurf/simulators/simulator.hpp>

namespace simsurf {
namespace {

using Quantile = std::function<double(double)>;

/// An unbounded law's range leaves out this chance at each end.
constexpr double kRarestInRange = 1e-4;
/// `min` and `max` must leave this much of a law.
constexpr double kLeastKeptChance = 1e-3;
constexpr Index kMostDrawnRows = 1'000'000;

/// The keys of each family. Those of an unbounded one may be joined by `min` and `max`.
const std::map<std::string, Strings>& law_families() {
  static const std::map<std::string, Strings> families{
      {"uniform", {"min", "max"}}, {"triangular", {"min", "mode", "max"}},
      {"normal", {"mean", "sd"}},  {"lognormal", {"mean", "sd"}},
      {"gamma", {"mean", "sd"}},   {"beta", {"mean", "sd"}},
      {"exponential", {"mean"}},   {"weibull", {"mean", "shape"}}};
  return families;
}

Quantile beta_law(double mean, double sd, double least, double most) {
  const double share = (mean - least) / (most - least),
               size = share * (1 - share) / square(sd / (most - least)) - 1;
  if (!(size > 0 && sd > 0))
    throw InputError("no beta law from {} to {} has the mean {} and the sd {}; lower the sd", least, most,
                     mean, sd);
  return [=](double u) { return std::lerp(least, most, beta_quantile(u, share * size, (1 - share) * size)); };
}

Quantile family_quantile(const std::string& family, const Options& keys) {
  const double mean = keys.number_or("mean", 0), sd = keys.number_or("sd", 0),
               least = keys.number_or("min", 0);
  if (family == "beta") return beta_law(mean, sd, least, keys.number_or("max", 1));
  if (family == "uniform")
    return [=, most = keys.number("max")](double u) { return std::lerp(least, most, u); };
  if (family == "normal") return [=](double u) { return mean + sd * normal_quantile(u); };
  if (family == "triangular") {
    const double mode = keys.number("mode"), most = keys.number("max");
    if (mode < least || mode > most) throw InputError("the mode is {}; it must lie from min to max", mode);
    return [least, law = Distribution::triangular(0, mode - least, most - least)](double u) {
      return least + law.quantile(u);
    };
  }
  if (!(mean > 0)) throw InputError("the mean is {}; it must be positive", mean);
  const Distribution law = family == "lognormal" ? Distribution::lognormal(mean, sd)
                           : family == "gamma"   ? Distribution::gamma(square(mean / sd), mean)
                           : family == "weibull" ? Distribution::weibull(keys.number("shape"), mean)
                                                 : Distribution::exponential(mean);
  return [law](double u) { return law.quantile(u); };
}

double chance_below(const Quantile& quantile, double value) {
  constexpr int kHalvings = 45;
  double low = 0, high = 1;
  for (int k = 0; k < kHalvings; ++k) (quantile((low + high) / 2) < value ? low : high) = (low + high) / 2;
  return (low + high) / 2;
}

UncertainLaw named_law(const Value& given) {
  const Value& name = *given.find("distribution");
  const auto family = law_families().find(name.text);
  if (family == law_families().end()) {
    Strings known;
    for (const auto& entry : law_families()) known.push_back(entry.first);
    name.where.fail("there is no distribution '{}'; {}", excerpt(name.text), suggestion(name.text, known));
  }
  std::vector<Option> declared{Option::text("distribution", "", "")};
  for (const std::string& key : family->second) {
    const Option option = Option::number(key, "", "a number").required();
    declared.push_back(key == "sd" || key == "shape" ? option.positive() : option);
  }
  for (const char* key : {"min", "max"})
    if (std::ranges::count(family->second, key) == 0) declared.push_back(Option::number(key, "", ""));
  const Options keys(declared, given, fmt::format("the uncertain input '{}'", given.key));
  const double least = keys.number_or("min", -kInfinity), most = keys.number_or("max", kInfinity);
  if (!(least < most)) keys.where("max").fail("'max' is {}; it must be above 'min'", most);
  Quantile whole;
  try {
    whole = family_quantile(family->first, keys);
  } catch (const InputError& error) {
    given.where.fail("for '{}', {}", given.key, error.what());
  }
  const double below = keys.has("min") ? chance_below(whole, least) : 0,
               kept = (keys.has("max") ? chance_below(whole, most) : 1) - below;
  if (kept < kLeastKeptChance)
    given.where.fail("'min' and 'max' leave almost nothing of the law of '{}'; widen them", given.key);
  const Quantile cut = [=](double u) { return std::clamp(whole(below + u * kept), least, most); };
  return {{given.key, cut(kRarestInRange), cut(1 - kRarestInRange)}, cut, {}, keys.resolved().yaml()};
}

/// Numbers make a numeric input, which is whole if they are all written so. Anything else makes a category.
Input input_of_cells(const Value& given, const Strings& cells, std::vector<double>& values) {
  if (std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) {
    const auto [least, most] = std::ranges::minmax(values);
    const bool is_whole = std::ranges::none_of(
        cells, [](const std::string& cell) { return cell.find_first_of(".,eE") != std::string::npos; });
    // The data may have fixed it, but an input's range cannot be empty.
    const double upper = most > least ? most : (is_whole ? least + 1 : std::nextafter(least, kInfinity));
    return is_whole ? Input::integer(given.key, least, upper) : Input{given.key, least, upper};
  }
  Strings levels;
  for (std::size_t k = 0; k < cells.size() && std::ssize(levels) <= kMostLevels; ++k) {
    values[k] = double(std::ranges::find(levels, cells[k]) - levels.begin());
    if (values[k] == double(levels.size())) levels.push_back(cells[k]);
  }
  if (levels.size() < 2 || std::ssize(levels) > kMostLevels)
    given.where.fail(
        "'{}' has text, so it needs from 2 to {} different values; if it has one, fix it in 'inputs'",
        given.key, kMostLevels);
  return Input::categorical(given.key, levels);
}

UncertainLaw law_of_file(const Value& given) {
  const Options keys({Option::path("file", ""), Option::text("column", "", "")}, given,
                     fmt::format("the uncertain input '{}'", given.key));
  const Path file = keys.path("file");
  if (!exists(file))
    keys.where("file").fail("there is no file {}; give its path from the spec's folder", file.string());
  CsvReader reader(file);
  const std::string& name = keys.has("column") ? keys.text("column") : given.key;
  const Index column = reader.find(name);
  if (column < 0)
    given.where.fail("{} has no column '{}'; name one with 'column': {}", reader.name(), name,
                     suggestion(name, reader.columns()));
  Strings cells;
  std::vector<double> values;
  while (reader.next()) {
    cells.emplace_back(without_formula_guard(std::string(trim(reader.text(column)))));
    if (cells.back().empty()) reader.fail(column, "is empty; give it a value, or remove the row");
    values.push_back(reader.holds_text(column) ? kMissing : reader.finite_number(column));
    if (std::ssize(cells) > kMostDrawnRows)
      given.where.fail("{} has over {} rows; give a sample of them", reader.name(), kMostDrawnRows);
  }
  if (cells.empty()) given.where.fail("{} has no rows to draw from; add some", reader.name());
  const Input input = input_of_cells(given, cells, values);
  return {input, [values](double u) { return values[std::size_t(u * double(values.size()))]; },
          canonical(file), digest(join(cells, "\n"))};
}

UncertainLaw law_of_levels(const Value& given) {
  const Options keys({Option::texts("levels", "", ""), Option::numbers("weights", "", "").range(0)}, given,
                     fmt::format("the uncertain input '{}'", given.key));
  const Strings cells = keys.texts("levels");
  std::vector<double> weights =
                          keys.has("weights") ? keys.numbers("weights") : std::vector(cells.size(), 1.0),
                      values;
  if (cells.size() < 2)
    given.where.fail("'{}' needs at least two 'levels'; or fix it in 'inputs'", given.key);
  std::partial_sum(weights.begin(), weights.end(), weights.begin());
  if (weights.size() != cells.size() || !(weights.back() > 0))
    keys.where("weights").fail("'{}' has {} levels; give as many 'weights', not all zero", given.key,
                               cells.size());
  for (const std::string& cell : cells) values.push_back(parse_number(cell).value_or(kMissing));
  const Input input = input_of_cells(given, cells, values);
  return {input,
          [=](double u) {
            return values[std::ranges::upper_bound(weights, u * weights.back()) - weights.begin()];
          },
          {},
          keys.resolved().yaml()};
}

/// Written as any input is, and drawn evenly over its scale.
UncertainLaw even_law(const Value& given) {
  if (!given.is_list() && given.find("range") == nullptr)
    given.where.fail(
        "'{}' is {}; write [lower, upper], {{distribution: normal, mean: 9, sd: 2}}, {{levels: [a, b]}} or "
        "{{file: NAME}}",
        given.key, excerpt(given.yaml()));
  const Input input = read_domain({Value::Kind::map, "", {given}, "uncertain", given.where}).inputs.at(0);
  return {input, [input](double u) { return input.from_unit(u); }, {}, given.yaml()};
}

}  // namespace

UncertainLaw UncertainLaw::read(const Value& given) {
  UncertainLaw law = given.find("distribution") != nullptr ? named_law(given)
                     : given.find("file") != nullptr       ? law_of_file(given)
                     : given.find("levels") != nullptr     ? law_of_levels(given)
                                                           : even_law(given);
  law.where = given.where;
  return law;
}

}  // namespace simsurf

#include <algorithm>
#include <cmath>

#include <simsurf/core/archive.hpp>
#include <simsurf/core/domain.hpp>
#include <simsurf/core/linear_rules.hpp>
#include <simsurf/core/names.hpp>
#include <simsurf/core/settings/value.hpp>

namespace simsurf {

Domain Domain::cube(Index dimension, double lower, double upper) {
  Domain domain;
  for (Index j = 0; j < dimension; ++j) domain.inputs.push_back({fmt::format("x{}", j + 1), lower, upper});
  return domain;
}

Domain Domain::around(const std::vector<std::string>& names, const Table& points) {
  Domain domain;
  for (const auto& name : names) domain.inputs.push_back({name, kInfinity, -kInfinity});
  for (Index i = 0; i < points.rows(); ++i)
    for (Index j = 0; j < points.columns(); ++j) {
      Input& input = domain.inputs[j];
      input.lower = std::min(input.lower, points(i, j));
      input.upper = std::max(input.upper, points(i, j));
    }
  return domain;
}

std::vector<std::string> Domain::names() const {
  std::vector<std::string> result;
  result.reserve(inputs.size());
  for (const Input& input : inputs) result.push_back(input.name);
  return result;
}

Index Domain::find(std::string_view name) const { return find_name(names(), name); }

bool Domain::is_plain() const {
  return where.empty() &&
         std::all_of(inputs.begin(), inputs.end(), [](const Input& i) { return i.is_plain(); });
}

double Domain::combinations() const {
  double product = 1;
  for (const Input& input : inputs) product *= input.count();
  return product;
}

std::vector<double> Domain::centre() const { return from_unit(Table(1, dimension(), 0.5)).values(); }

Table Domain::to_unit(Table points) const {
  for (Index i = 0; i < points.rows(); ++i)
    for (Index j = 0; j < dimension(); ++j) points(i, j) = inputs[j].to_unit(points(i, j));
  return points;
}

Table Domain::from_unit(Table points) const {
  for (Index i = 0; i < points.rows(); ++i)
    for (Index j = 0; j < dimension(); ++j) points(i, j) = inputs[j].from_unit(points(i, j));
  return points;
}

bool Domain::contains(Point x) const {
  for (Index j = 0; j < dimension(); ++j)
    if (!inputs[j].contains(x[j]) && !std::isnan(x[j])) return false;
  return true;
}

bool Domain::allows(Point x) const {
  return std::all_of(where.begin(), where.end(), [&](const Expression& rule) {
    return std::abs(rule(x)) > 0 || holds_but_for_rounding(*this, rule, x);
  });
}

std::string Domain::describe(Point x) const {
  constexpr Index kShown = 30;
  std::string text;
  for (Index j = 0; j < std::min(dimension(), kShown); ++j)
    text += fmt::format("{}{} = {}", j > 0 ? ", " : "", inputs[j].name, inputs[j].text(x[j]));
  return dimension() > kShown ? text + ", ..." : text;
}

std::vector<Expression::Variable> Domain::variables() const {
  std::vector<Expression::Variable> result;
  result.reserve(inputs.size() + fixed.size());
  for (const Input& input : inputs) result.push_back({input.name, input.levels});
  for (const FixedInput& input : fixed) {
    const std::optional<double> number = parse_number(input.text);
    result.push_back({input.name, number ? Strings() : Strings{input.text}, number.value_or(0)});
  }
  return result;
}

void Domain::store(Archive& archive) const {
  Table bounds(0, 2), kinds(0, 2);
  Strings fixed_parts, rules;
  for (Index j = 0; j < dimension(); ++j) {
    const Input& input = inputs[j];
    bounds.append(std::vector{input.lower, input.upper});
    kinds.append(std::vector{double(int(input.kind)), double(input.log_scale)});
    if (input.step != 1) archive.put(fmt::format("step.{}", j), input.step);
    if (input.is_categorical()) archive.put(fmt::format("levels.{}", j), input.levels);
  }
  for (const FixedInput& input : fixed) fixed_parts.insert(fixed_parts.end(), {input.name, input.text});
  for (const Expression& rule : where) rules.push_back(rule.text());
  archive.put("inputs", names());
  archive.put("bounds", bounds);
  archive.put("kinds", kinds);
  archive.put("fixed", fixed_parts);
  archive.put("where", rules);
}

Domain Domain::from_archive(const Archive& archive) {
  Domain domain;
  const Strings names = archive.texts("inputs");
  const Index d = std::ssize(names);
  const Table bounds(2, archive.numbers("bounds", 2 * d));
  for (Index j = 0; j < d; ++j) domain.inputs.push_back({names[j], bounds(j, 0), bounds(j, 1)});
  for (const Input& input : domain.inputs)
    require_consistent(input.lower <= input.upper && std::isfinite(input.width()), "bounds");
  require_consistent(d > 0, "inputs");
  if (!archive.has("kinds")) return domain;

  const Table kinds(2, archive.numbers("kinds", 2 * d));
  for (Index j = 0; j < d; ++j) {
    Input& input = domain.inputs[j];
    if (kinds(j, 0) == int(Input::Kind::integer)) input.kind = Input::Kind::integer;
    input.log_scale = kinds(j, 1) != 0;
    if (const std::string key = fmt::format("step.{}", j); archive.has(key)) input.step = archive.number(key);
    require_consistent(input.step > 0 && std::isfinite(input.step), "step");
    if (kinds(j, 0) == int(Input::Kind::categorical))
      input = Input::categorical(names[j], archive.texts(fmt::format("levels.{}", j)));
    require_consistent(input.lower <= input.upper && (!input.log_scale || input.lower > 0), "kinds");
  }
  const Strings fixed_parts = archive.texts("fixed");
  for (std::size_t k = 0; k + 1 < fixed_parts.size(); k += 2)
    domain.fixed.push_back({fixed_parts[k], fixed_parts[k + 1]});
  for (const std::string& rule : archive.texts("where"))
    domain.where.emplace_back(rule, domain.variables(), Location());
  return domain;
}

}  // namespace simsurf

#include <algorithm>
#include <cmath>

#include <simsurf/core/settings/options.hpp>

namespace simsurf {
namespace {

using Type = Option::Type;
constexpr double kLargestInteger = 0x1p53 - 1;

Option declare(std::string name, Type type, std::string fallback, std::string help) {
  Option option;
  option.name = std::move(name);
  option.type = type;
  option.fallback = std::move(fallback);
  option.help = std::move(help);
  return option;
}

[[noreturn]] void refuse(const Option& option, const Value& value) {
  value.where.fail("'{}' is {}; it must be {}", option.name,
                   value.is_empty() ? "empty" : excerpt(value.yaml()), option.rule());
}

void check_number(const Option& option, Value& value) {
  if (!value.is_scalar() || !parse_number(trim(value.text))) refuse(option, value);
  value.key = option.name;
  const double x = value.number();
  if (x < option.minimum || x > option.maximum || (option.open_minimum && x == option.minimum))
    refuse(option, value);
  if (option.type == Type::integer && (x != std::floor(x) || std::abs(x) > kLargestInteger))
    refuse(option, value);
  value.text = exact_text(x);
}

Value checked(const Option& option, Value value) {
  switch (option.type) {
    case Type::integer:
    case Type::number:
      if (std::count(option.choices.begin(), option.choices.end(), value.text) == 0)
        check_number(option, value);
      break;
    case Type::flag: {
      const std::string word = fold_name(value.text);
      const bool yes = word == "true" || word == "yes" || word == "on";
      if (!yes && word != "false" && word != "no" && word != "off") refuse(option, value);
      value.text = yes ? "true" : "false";
      break;
    }
    case Type::choice:
      if (!value.is_scalar()) refuse(option, value);
      value.text = fold_name(value.text);
      if (std::find(option.choices.begin(), option.choices.end(), value.text) == option.choices.end())
        value.where.fail("'{}' cannot be '{}'; {}", option.name, excerpt(value.text),
                         suggestion(value.text, option.choices));
      break;
    case Type::text:
    case Type::path:
      if (!value.is_scalar()) refuse(option, value);
      break;
    case Type::numbers:
    case Type::texts:
      if (value.is_scalar()) value = {Value::Kind::list, "", {value}, value.key, value.where};
      if (!value.is_list()) refuse(option, value);
      for (Value& item : value.items) {
        if (option.type == Type::numbers)
          check_number(option, item);
        else if (!item.is_scalar())
          refuse(option, item);
      }
      break;
    case Type::group:
      return Options(option.members, value, option.name).resolved();
    case Type::tree:
      if (value.is_empty()) value.where.fail("'{}' is empty; give it a value or remove it", option.name);
      break;
  }
  return value;
}

}  // namespace

Option Option::integer(std::string name, std::string fallback, std::string help) {
  return declare(std::move(name), Type::integer, std::move(fallback), std::move(help));
}
Option Option::number(std::string name, std::string fallback, std::string help) {
  return declare(std::move(name), Type::number, std::move(fallback), std::move(help));
}
Option Option::flag(std::string name, bool fallback, std::string help) {
  return declare(std::move(name), Type::flag, fallback ? "true" : "false", std::move(help));
}
Option Option::text(std::string name, std::string fallback, std::string help) {
  return declare(std::move(name), Type::text, std::move(fallback), std::move(help));
}
Option Option::path(std::string name, std::string help) {
  return declare(std::move(name), Type::path, "", std::move(help));
}
Option Option::numbers(std::string name, std::string fallback, std::string help) {
  return declare(std::move(name), Type::numbers, std::move(fallback), std::move(help));
}
Option Option::texts(std::string name, std::string fallback, std::string help) {
  return declare(std::move(name), Type::texts, std::move(fallback), std::move(help));
}
Option Option::tree(std::string name, std::string help) {
  return declare(std::move(name), Type::tree, "", std::move(help));
}

Option Option::choice(std::string name, Strings choices, std::string help) {
  Option option = declare(std::move(name), Type::choice, choices.front(), std::move(help));
  option.choices = std::move(choices);
  return option;
}

Option Option::group(std::string name, std::vector<Option> members, std::string help) {
  Option option = declare(std::move(name), Type::group, "{}", std::move(help));
  option.members = std::move(members);
  return option;
}

Option Option::range(double lowest, double highest) const {
  Option option = *this;
  option.minimum = lowest;
  option.maximum = highest;
  return option;
}

Option Option::positive(double highest) const {
  Option option = range(0, highest);
  option.open_minimum = true;
  return option;
}

Option Option::required() const {
  Option option = *this;
  option.is_required = true;
  return option;
}

std::string Option::rule() const {
  std::string bounds;
  if (open_minimum)
    bounds = fmt::format(" above {}", minimum);
  else if (minimum > -kInfinity)
    bounds = fmt::format(" from {}", minimum);
  if (maximum < kInfinity) bounds += fmt::format(" up to {}", maximum);
  switch (type) {
    case Type::integer:
      return "an integer" + bounds + (choices.empty() ? "" : ", or " + join(choices));
    case Type::number:
      return "a number" + bounds;
    case Type::flag:
      return "true or false";
    case Type::choice:
      return "one of " + join(choices);
    case Type::text:
      return "text";
    case Type::path:
      return "a path";
    case Type::numbers:
      return "a list of numbers" + bounds;
    case Type::texts:
      return "a list of texts";
    case Type::group:
      return "a map";
    case Type::tree:
      break;
  }
  return "YAML";
}

Options::Options(const std::vector<Option>& declared, const Value& given, const std::string& owner) {
  Strings names;
  for (const Option& option : declared) names.push_back(option.name);
  if (!given.is_map() && !given.is_empty())
    given.where.fail("{} must be a map of keys and values, not '{}' (its keys: {})", owner,
                     excerpt(given.yaml()), join(names));
  for (const Value& item : given.items)
    if (std::find(names.begin(), names.end(), item.key) == names.end())
      item.where.fail("unknown key '{}' in {}; {}", excerpt(item.key), owner, suggestion(item.key, names));

  values_.kind = Value::Kind::map;
  values_.where = given.where;
  for (const Option& option : declared) {
    if (const Value* value = given.find(option.name)) {
      values_.set(option.name, checked(option, *value));
    } else if (option.is_required) {
      given.where.fail("{} needs '{}': {}", owner, option.name, option.help);
    } else if (!option.fallback.empty()) {
      Value fallback = Value::parse(option.fallback);
      fallback.where = given.where;
      values_.set(option.name, checked(option, fallback));
    }
  }
}

const Value& Options::value(std::string_view name) const {
  const Value* found = values_.find(name);
  if (found == nullptr) values_.where.fail("'{}' is missing; add it", name);
  return *found;
}

Path Options::path(std::string_view name) const {
  return (where(name).folder() / text(name)).lexically_normal();
}

std::vector<double> Options::numbers(std::string_view name) const {
  std::vector<double> result;
  if (has(name))
    for (const Value& item : value(name).items) result.push_back(item.number());
  return result;
}

std::vector<double> Options::numbers(std::string_view name, Index count) const {
  std::vector<double> result = numbers(name);
  if (result.size() == 1) result.resize(count, result[0]);
  if (has(name) && std::ssize(result) != count)
    where(name).fail("'{}' has {} values; give {}, or one for all", name, result.size(), count);
  return result;
}

Strings Options::texts(std::string_view name) const {
  Strings result;
  if (has(name))
    for (const Value& item : value(name).items) result.push_back(item.text);
  return result;
}

Options Options::group(std::string_view name) const {
  Options members;
  members.values_ = value(name);
  return members;
}

const Location& Options::where(std::string_view name) const {
  return has(name) ? value(name).where : values_.where;
}

}  // namespace simsurf

#pragma once

#include <simsurf/core/settings/value.hpp>

namespace simsurf {

/// The one declaration of an option, read by spec parsing, `--option`, `describe` and the JSON Schema.
struct Option {
  enum class Type { integer, number, flag, choice, text, path, numbers, texts, group, tree };

  std::string name;
  Type type = Type::text;
  std::string fallback;  // the default, in YAML; empty for none
  std::string help;
  double minimum = -kInfinity;
  double maximum = kInfinity;
  bool open_minimum = false;
  bool is_required = false;
  Strings choices;
  std::vector<Option> members;

  static Option integer(std::string name, std::string fallback, std::string help);
  static Option number(std::string name, std::string fallback, std::string help);
  static Option flag(std::string name, bool fallback, std::string help);
  /// The first choice is the default.
  static Option choice(std::string name, Strings choices, std::string help);
  static Option text(std::string name, std::string fallback, std::string help);
  static Option path(std::string name, std::string help);
  /// A list; one value stands for a list of one.
  static Option numbers(std::string name, std::string fallback, std::string help);
  static Option texts(std::string name, std::string fallback, std::string help);
  static Option group(std::string name, std::vector<Option> members, std::string help);
  /// Any YAML, which the owner checks.
  static Option tree(std::string name, std::string help);

  Option range(double lowest, double highest = kInfinity) const;
  Option positive(double highest = kInfinity) const;
  Option required() const;

  /// "an integer from 1 to 10".
  std::string rule() const;
};

/// Values checked against their declarations, with the defaults filled in.
class Options {
 public:
  Options() = default;
  /// `owner` names the thing that takes them, in messages.
  Options(const std::vector<Option>& declared, const Value& given, const std::string& owner);

  bool has(std::string_view name) const { return values_.find(name) != nullptr; }
  const Value& value(std::string_view name) const;
  Index integer(std::string_view name) const { return Index(number(name)); }
  Index integer_or(std::string_view name, Index otherwise) const {
    return has(name) ? integer(name) : otherwise;
  }
  double number(std::string_view name) const { return value(name).number(); }
  double number_or(std::string_view name, double otherwise) const {
    return has(name) ? number(name) : otherwise;
  }
  bool flag(std::string_view name) const { return text(name) == "true"; }
  const std::string& text(std::string_view name) const { return value(name).text; }
  Path path(std::string_view name) const;
  /// Empty if absent.
  std::vector<double> numbers(std::string_view name) const;
  /// Exactly `count` numbers, one being repeated if need be; empty if absent.
  std::vector<double> numbers(std::string_view name, Index count) const;
  Strings texts(std::string_view name) const;
  Options group(std::string_view name) const;

  /// The place of an option, or of the options as a whole if it was not written.
  const Location& where(std::string_view name = "") const;
  /// Every value in declared order and one spelling, so that equal settings give equal text.
  const Value& resolved() const { return values_; }

 private:
  Value values_;
};

}  // namespace simsurf

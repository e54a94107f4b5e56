#pragma once

#include <cmath>
#include <string>
#include <vector>

#include <simsurf/core/settings/expression.hpp>
#include <simsurf/core/table.hpp>

namespace simsurf {

class Archive;

inline constexpr Index kMostLevels = 100;

/// An input knows its own kind. A category's value is its level's place, from 0.
struct Input {
  enum class Kind { continuous, integer, categorical };

  std::string name;
  double lower = 0;
  double upper = 1;
  Kind kind = Kind::continuous;
  bool log_scale = false;
  Strings levels{};
  /// Only in what a metamodel sees: the categorical input, by its place, of which this marks one level.
  Index category = -1;
  /// Between the values of an input of the kind `integer`, which start at `lower` and need not be whole.
  double step = 1;

  static Input integer(std::string name, double lower, double upper);
  static Input categorical(std::string name, Strings levels);
  static Input logarithmic(std::string name, double lower, double upper);

  bool is_discrete() const { return kind != Kind::continuous; }
  bool is_categorical() const { return kind == Kind::categorical; }
  bool is_plain() const { return !is_discrete() && !log_scale; }
  /// How many values it can take; infinite if it is continuous.
  double count() const { return is_discrete() ? std::round(width() / step) + 1 : kInfinity; }
  /// Whether all its values are whole numbers.
  bool is_whole() const { return is_discrete() && step == std::floor(step) && lower == std::floor(lower); }

  double width() const { return upper - lower; }
  double to_unit(double x) const {
    if (!is_plain()) return scaled_to_unit(x);
    return upper > lower ? (x - lower) / width() : 0.5;
  }
  /// Always a value that the input can take. Each whole number or level has an equal part of the scale.
  double from_unit(double u) const {
    if (!is_plain()) return scaled_from_unit(u);
    return u == 1 ? upper : lower + u * width();
  }
  /// The nearest value of its kind.
  double round(double x) const;
  bool contains(double x) const;

  /// A level's name, or a number that reads back exactly.
  std::string text(double x) const;
  /// Nothing for text that is not of its kind.
  std::optional<double> parse(std::string_view written) const;
  /// "a whole number", "one of fifo, acuity".
  std::string rule() const;

 private:
  double scaled_to_unit(double x) const;
  double scaled_from_unit(double u) const;
};

/// Sent to the model, and never varied or asked for.
struct FixedInput {
  std::string name;
  std::string text;
};

/// A box of named inputs in natural units, and the part of it that is allowed.
struct Domain {
  std::vector<Input> inputs;
  std::vector<FixedInput> fixed{};
  std::vector<Expression> where{};

  /// Inputs x1, x2, ... with equal bounds.
  static Domain cube(Index dimension, double lower = 0, double upper = 1);
  /// The smallest box around the points.
  static Domain around(const std::vector<std::string>& names, const Table& points);

  Index dimension() const { return std::ssize(inputs); }
  std::vector<std::string> names() const;
  /// Ignores letter case and blanks; -1 if there is no such input.
  Index find(std::string_view name) const;
  /// Whether every input is continuous and linear, and the whole box is allowed.
  bool is_plain() const;
  /// How many points the box has; infinite if any input is continuous.
  double combinations() const;

  std::vector<double> centre() const;
  Table to_unit(Table points) const;
  Table from_unit(Table points) const;
  /// Whether x is in the box.
  bool contains(Point x) const;
  /// Whether x meets every rule of `where`.
  bool allows(Point x) const;
  /// "staff = 3.5, load = 0.7", for messages.
  std::string describe(Point x) const;

  /// The inputs, for expressions of a point.
  std::vector<Expression::Variable> variables() const;

  void store(Archive& archive) const;
  static Domain from_archive(const Archive& archive);
};

}  // namespace simsurf

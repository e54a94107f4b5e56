#pragma once

#include <string>
#include <vector>

#include <simsurf/core/table.hpp>

namespace simsurf {

struct Input {
  std::string name;
  double lower = 0;
  double upper = 1;

  double width() const { return upper - lower; }
  double to_unit(double x) const { return upper > lower ? (x - lower) / width() : 0.5; }
  double from_unit(double u) const { return u == 1 ? upper : lower + u * width(); }
};

/// A box of named inputs in natural units.
struct Domain {
  std::vector<Input> inputs;

  /// Inputs x1, x2, ... with equal bounds.
  static Domain cube(Index dimension, double lower = 0, double upper = 1);
  /// The smallest box around the points.
  static Domain around(const std::vector<std::string>& names, const Table& points);

  Index dimension() const { return std::ssize(inputs); }
  std::vector<std::string> names() const;
  std::vector<double> centre() const;
  Table to_unit(Table points) const;
  Table from_unit(Table points) const;
  bool contains(Point x) const;
  /// "staff = 3.5, load = 0.7", for messages.
  std::string describe(Point x) const;
};

}  // namespace simsurf

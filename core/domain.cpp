#include <algorithm>

#include <fmt/format.h>

#include <simsurf/core/domain.hpp>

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
  for (Index j = 0; j < dimension(); ++j) {
    const double slack = 1e-9 * inputs[j].width();
    if (x[j] < inputs[j].lower - slack || x[j] > inputs[j].upper + slack) return false;
  }
  return true;
}

std::string Domain::describe(Point x) const {
  constexpr Index kShown = 30;
  std::string text;
  for (Index j = 0; j < std::min(dimension(), kShown); ++j)
    text += fmt::format("{}{} = {}", j > 0 ? ", " : "", inputs[j].name, x[j]);
  return dimension() > kShown ? text + ", ..." : text;
}

}  // namespace simsurf

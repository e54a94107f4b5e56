#include <algorithm>
#include <cmath>
#include <deque>

#include <simsurf/core/data/point_groups.hpp>
#include <simsurf/designs/allowed.hpp>

namespace simsurf {
namespace {

/// How far ahead a point of a level that is behind may be taken from. More would spoil the spread.
constexpr Index kLookAhead = 64;
/// The numbers drawn before a region is given up as too thin.
constexpr double kMostDrawn = 1.6e7;

/// The first rows, taking at each step the earliest whose levels are least ahead.
Table balanced(const Domain& domain, const Table& points, Index count) {
  std::vector<Index> categories = indices(domain.dimension());
  std::erase_if(categories, [&](Index j) { return !domain.inputs[j].is_categorical(); });
  Table used(std::ssize(categories), kMostLevels);
  const auto lead = [&](Index i) {
    double total = 0;
    for (Index c = 0; c < used.rows(); ++c) total += used(c, Index(points(i, categories[c])));
    return total;
  };
  std::deque<Index> window;
  Table result(0, points.columns());
  for (Index next = 0; result.rows() < std::min(count, points.rows());) {
    while (next < points.rows() && std::ssize(window) < (categories.empty() ? 1 : kLookAhead))
      window.push_back(next++);
    const auto best =
        std::min_element(window.begin(), window.end(), [&](Index a, Index b) { return lead(a) < lead(b); });
    for (Index c = 0; c < used.rows(); ++c) ++used(c, Index(points(*best, categories[c])));
    result.append(points.row(*best));
    window.erase(best);
  }
  return result;
}

}  // namespace

Table distinct_allowed(const Domain& domain, const Table& points) {
  PointGroups groups(domain.dimension(), 0);
  std::vector<double> x(domain.dimension());
  for (Index i = 0; i < points.rows(); ++i) {
    for (Index j = 0; j < domain.dimension(); ++j) x[j] = domain.inputs[j].round(points(i, j));
    if (domain.contains(x) && domain.allows(x)) groups.group_of(x);
  }
  return groups.take_points();
}

Table allowed_points(const Domain& domain, Index count, const Candidates& candidates, bool is_sequence) {
  // A design that is no sequence is even only as a whole, so little of it should be left over.
  const Index wanted = count + (is_sequence ? kLookAhead : 0);
  const double most = std::max(std::min(kMostDrawn / double(domain.dimension()), 64 * domain.combinations()),
                               std::min(20.0 * double(count), double(count) + kMostDrawn));
  for (auto drawn = double(wanted);;) {
    const Table found = distinct_allowed(domain, candidates(Index(drawn)));
    if (found.rows() >= wanted || drawn >= most || double(found.rows()) == domain.combinations())
      return balanced(domain, found, count);
    const double shortfall = double(wanted) / double(std::max<Index>(found.rows(), 1));
    drawn = std::min(
        std::ceil(drawn * (is_sequence ? std::max(shortfall * 1.2, 2.0) : std::max(shortfall, 1.02))), most);
  }
}

}  // namespace simsurf

#include <algorithm>
#include <set>

#include <simsurf/designs/design.hpp>
#include <simsurf/designs/sobol.hpp>
#include <simsurf/designs/sparse_grid.hpp>

namespace simsurf {
namespace {

/// They border the sparse solve as a dense block.
constexpr double kMostScattered = 5000;

/// Appends every point that adds `depth` to `start` in the inputs from `first` on.
void add_shell(GridPoint& start, Index first, Index dimension, int depth, std::vector<GridPoint>& points) {
  if (depth == 0) return points.push_back(start);
  for (Index j = first; j < dimension; ++j)
    for (int own = j + 1 == dimension ? depth : 1; own <= depth; ++own)
      for (std::uint32_t number = 1U << own; number < 2U << own; ++number) {
        start.push_back({std::int32_t(j), number});
        add_shell(start, j + 1, dimension, depth - own, points);
        start.pop_back();
      }
}

/// Uniform over a shell: a uniform multiset of inputs (by Polya's urn), and a side for each step down.
GridPoint random_point(Index dimension, int depth, Stream& stream) {
  std::vector<Index> inputs;
  for (int k = 0; k < depth; ++k) {
    const Index ball = stream.below(dimension + k);
    inputs.push_back(ball < dimension ? ball : inputs[ball - dimension]);
  }
  std::sort(inputs.begin(), inputs.end());
  GridPoint point;
  for (const Index j : inputs) {
    if (point.empty() || point.back().input != j) point.push_back({std::int32_t(j), 1});
    point.back().number = 2 * point.back().number + std::uint32_t(stream.below(2));
  }
  return point;
}

class SparseGrid : public Design {
 public:
  explicit SparseGrid(Options options) : options_(std::move(options)) {}

  Index size(const Domain& domain) const override {
    if (scattered() > 0 && domain.dimension() == 1)
      options_.where("scattered").fail("in one input the grid fills its range already; remove 'scattered'");
    if (scattered() > 0 && 4 * scattered() > 3 * options_.integer("points"))
      options_.where("scattered")
          .fail("'scattered' is over three quarters of 'points'; lower it, or use a sobol design");
    if (options_.has("points")) return options_.integer("points");
    const double count = sparse_grid_size(domain.dimension(), options_.integer("level"));
    if (count > 0x1p53) options_.where("level").fail("this grid has {:.3g} points; lower 'level'", count);
    return Index(count);
  }

  Points generate(const Domain& domain, Stream stream) const override {
    Points points = Points::around(domain.centre());
    std::vector<Points::Departure> departures;
    for (const GridPoint& point :
         sparse_grid_points(domain.dimension(), size(domain) - scattered(), stream)) {
      departures.clear();
      for (const GridCoordinate& c : point)
        departures.push_back({c.input, domain.inputs[c.input].from_unit(c.position())});
      points.append(departures);
    }
    const Table spread =
        scattered() > 0 ? domain.from_unit(spread_points(scattered(), domain.dimension(), stream)) : Table();
    for (Index i = 0; i < spread.rows(); ++i) {
      departures.clear();
      for (Index j = 0; j < domain.dimension(); ++j) departures.push_back({j, spread(i, j)});
      points.append(departures);
    }
    return points;
  }

  bool is_redrawn() const override { return options_.has("redraw") && options_.flag("redraw"); }
  double memory(const Domain& domain) const override {
    return 250 * double(size(domain)) + 24 * double(scattered() * domain.dimension());
  }

 private:
  Index scattered() const {
    const double given = options_.number_or("scattered", 0);
    if (given > 0 && given < 1) return Index(std::min(given * options_.number("points"), kMostScattered));
    if (given != std::floor(given))
      options_.where("scattered").fail("'scattered' is {}; give a whole number, or a share below 1", given);
    return Index(given);
  }
  Options options_;
};

const Registration<SparseGrid> complete{
    {"sparse-grid",
     "The classical sparse grid of a level, on interior dyadic points.",
     {Option::integer("level", "", "1 is the centre alone; 2 adds two points on each axis.")
          .range(1, kDeepestGridLevel)
          .required()}}};
const Registration<SparseGrid> random{
    {"random-sparse-grid",
     "A complete sparse grid and a random part of the next level, for any number of points.",
     SpaceFillingDesign::options(
         {Option::number("scattered", "",
                         "This many of the points, or below 1 this share of them, fill the box instead.")
              .range(0, kMostScattered)})}};

}  // namespace

double sparse_grid_size(Index dimension, Index level) {
  // Depth k has 2^k C(k + d - 1, k) points.
  double total = 0, ways = 1;
  for (Index k = 0; k < level; ++k) {
    total += std::ldexp(ways, int(k));
    ways = std::round(ways * double(k + dimension) / double(k + 1));
  }
  return total;
}

std::vector<GridPoint> sparse_grid_points(Index dimension, Index count, Stream stream) {
  std::vector<GridPoint> points;
  GridPoint start;
  int depth = 0;
  for (; sparse_grid_size(dimension, depth + 1) <= double(count); ++depth)
    add_shell(start, 0, dimension, depth, points);
  const Index wanted = count - std::ssize(points);
  if (sparse_grid_size(dimension, depth + 1) - double(points.size()) < 2 * double(wanted)) {
    std::vector<GridPoint> shell;
    add_shell(start, 0, dimension, depth, shell);
    for (const Index k : sample(std::ssize(shell), wanted, stream)) points.push_back(std::move(shell[k]));
  } else {
    std::set<GridPoint> drawn;
    while (std::ssize(drawn) < wanted) drawn.insert(random_point(dimension, depth, stream));
    points.insert(points.end(), drawn.begin(), drawn.end());
  }
  return points;
}

}  // namespace simsurf

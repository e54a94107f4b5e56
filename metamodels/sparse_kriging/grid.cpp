#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <unordered_map>

#include <boost/container_hash/hash.hpp>

#include <simsurf/core/error.hpp>
#include <simsurf/metamodels/sparse_kriging/grid.hpp>

namespace simsurf::sparse {
namespace {

constexpr const char* kRemedy = "use a sparse-grid or random-sparse-grid design, or fit kriging instead";

struct PointHash {
  std::size_t operator()(const GridPoint& point) const {
    std::size_t hash = 0;
    for (const GridCoordinate& c : point) boost::hash_combine(hash, std::uint64_t(c.input) << 32 | c.number);
    return hash;
  }
};

int total_depth(const GridPoint& point) {
  int depth = 0;
  for (const GridCoordinate& c : point) depth += c.depth();
  return depth;
}

/// An input's distinct values, each with its count and then with its number on the grid.
using Axis = std::map<double, Index>;

/// The values' numbers in this range, if all are dyadic to within a file's rounding and no deeper than their
/// count could explain.
std::optional<Axis> number_values(const Axis& counts, const Input& range) {
  const int deepest = std::min<int>(kDeepestGridLevel, 2 * int(std::bit_width(counts.size())));
  double tolerance = 1e-4;
  for (auto a = counts.begin(), b = std::next(a); b != counts.end(); a = b++)
    tolerance = std::min(tolerance, (b->first - a->first) / range.width() / 16);
  Axis numbers;
  for (const auto& entry : counts) {
    const double u = range.to_unit(entry.first);
    GridCoordinate c{0, 1};
    while (std::abs(u - c.position()) > tolerance) {
      if (c.depth() == deepest) return std::nullopt;
      c.number = 2 * c.number + (u > c.position() ? 1 : 0);
    }
    numbers[entry.first] = c.number;
  }
  return numbers;
}

/// With rounding allowed for, any value is dyadic at some depth; but only a grid's values have their parents.
std::size_t missing_ancestors(const Axis& numbers) {
  std::set<Index> all;
  for (const auto& entry : numbers)
    for (Index number = entry.second; number > 0 && all.insert(number).second;) number /= 2;
  return all.size() - std::min(all.size(), numbers.size());
}

/// The design's own range, if the data has one. Otherwise the centre is the commonest value, and a quarter of
/// the range is one of the distances from it.
Axis recognise_axis(const Axis& counts, Input& range) {
  const double low = counts.begin()->first, high = counts.rbegin()->first;
  const auto rank = [&](const auto& entry) {
    return std::pair(entry.second, -std::abs(entry.first - (low + high) / 2));
  };
  const double centre = std::max_element(counts.begin(), counts.end(), [&](const auto& a, const auto& b) {
                          return rank(a) < rank(b);
                        })->first;
  const double reach = std::max(high - centre, centre - low);
  std::vector<Input> candidates;
  for (const auto& entry : counts)
    if (const double gap = std::abs(entry.first - centre); gap > reach / 2)
      candidates.push_back({range.name, centre - 2 * gap, centre + 2 * gap});
  std::sort(candidates.begin(), candidates.end(),
            [](const Input& a, const Input& b) { return a.upper < b.upper; });
  candidates.resize(std::min<std::size_t>(candidates.size(), 16));
  if (range.lower < low && high < range.upper) candidates.insert(candidates.begin(), range);

  Axis best;
  std::size_t fewest = counts.size() / 2 + 2;
  for (const Input& candidate : candidates) {
    const std::optional<Axis> numbers = fewest > 0 ? number_values(counts, candidate) : std::nullopt;
    if (!numbers || missing_ancestors(*numbers) >= fewest) continue;
    fewest = missing_ancestors(*numbers);
    best = *numbers;
    range = candidate;
  }
  if (best.empty())
    throw InputError(
        "the data is not a sparse grid: the {} values of '{}' are not halves, quarters, eighths and so on of "
        "one range; {}",
        counts.size(), range.name, kRemedy);
  return best;
}

}  // namespace

Grid Grid::recognise(const Observations& data, bool fill_gaps) {
  const Index d = data.dimension();
  std::vector<Axis> axes(d);
  std::vector<double> buffer;
  // Most coordinates equal the first point's, and need no look-up.
  const std::vector<double> usual = Table(data.points->row(0, buffer)).values();
  std::vector<Index> unusual(d, 0);
  for (Index i = 0; i < data.size(); ++i) {
    const Point x = data.points->row(i, buffer);
    for (Index j = 0; j < d; ++j)
      if (x[j] != usual[j]) {
        ++axes[j][x[j]];
        ++unusual[j];
      }
  }
  Domain box = data.domain;
  std::vector<Index> usual_numbers(d);
  for (Index j = 0; j < d; ++j) {
    axes[j][usual[j]] = data.size() - unusual[j];
    axes[j] = recognise_axis(axes[j], box.inputs[j]);
    usual_numbers[j] = axes[j][usual[j]];
  }
  std::vector<std::pair<GridPoint, Index>> nodes(data.size());
  for (Index i = 0; i < data.size(); ++i) {
    const Point x = data.points->row(i, buffer);
    nodes[i].second = i;
    for (Index j = 0; j < d; ++j)
      if (const Index number = x[j] == usual[j] ? usual_numbers[j] : axes[j][x[j]]; number > 1)
        nodes[i].first.push_back({std::int32_t(j), std::uint32_t(number)});
  }
  return build(std::move(box), std::move(nodes), fill_gaps);
}

Grid Grid::build(Domain box, std::vector<std::pair<GridPoint, Index>> nodes, bool fill_gaps) {
  std::unordered_map<GridPoint, Index, PointHash> places(2 * nodes.size());
  for (const auto& node : nodes)
    if (!places.emplace(node.first, 0).second)
      throw InputError("the data is not a sparse grid: two points are at one node; {}", kRemedy);
  const std::size_t most_nodes = 2 * nodes.size() + 16;
  for (std::size_t k = 0; k < nodes.size(); ++k)
    for (std::size_t c = 0; c < nodes[k].first.size(); ++c) {
      GridPoint parent = nodes[k].first;
      if ((parent[c].number /= 2) == 1) parent.erase(parent.begin() + Index(c));
      if (!places.emplace(parent, 0).second) continue;
      if (!fill_gaps || nodes.size() == most_nodes) {
        std::vector<double> x = box.centre();
        for (const GridCoordinate& g : parent) x[g.input] = box.inputs[g.input].from_unit(g.position());
        throw InputError(
            "the data is not a sparse grid: it lacks the point {}, on which finer points depend; add it "
            "(gaps: true allows a few to be missing), {}",
            box.describe(x), kRemedy);
      }
      nodes.emplace_back(parent, -1);
    }
  std::stable_sort(nodes.begin(), nodes.end(),
                   [](const auto& a, const auto& b) { return total_depth(a.first) < total_depth(b.first); });

  Grid grid;
  grid.box = std::move(box);
  grid.factor_starts = grid.line_starts = {0};
  grid.is_leaf.assign(nodes.size(), true);
  std::map<GridCoordinate, Index> known;
  GridPoint ancestor;
  for (const auto& [point, row] : nodes) {
    const Index node = places[point] = grid.size();
    grid.rows.push_back(row);
    Index ancestors = 1;
    for (const GridCoordinate& c : point) {
      if (known.emplace(c, std::ssize(known)).second) grid.coordinates.push_back(c);
      grid.factors.push_back(known[c]);
      ancestors *= c.depth() + 1;
    }
    for (Index a = 0; a < ancestors; ++a) {
      ancestor.clear();
      Index rest = a;
      for (const GridCoordinate& c : point) {
        if (const auto depth = int(rest % (c.depth() + 1)); depth > 0)
          ancestor.push_back({c.input, c.number >> (c.depth() - depth)});
        rest /= c.depth() + 1;
      }
      grid.lines.push_back(places[ancestor]);
      if (grid.lines.back() != node) grid.is_leaf[grid.lines.back()] = false;
    }
    grid.factor_starts.push_back(std::ssize(grid.factors));
    grid.line_starts.push_back(std::ssize(grid.lines));
    grid.prefixes.push_back(point.empty() ? 0
                                          : grid.line_of(node)[ancestors / (point.back().depth() + 1) - 1]);
  }
  return grid;
}

Index Grid::level_of(Index node) const { return 1 + total_depth(select(coordinates, factors_of(node))); }

Grid Grid::coarsest(Index count, Stream stream) const {
  std::vector<std::pair<GridPoint, Index>> nodes;
  for (const Index node : permutation(size(), stream))
    nodes.emplace_back(select(coordinates, factors_of(node)), rows[node]);
  std::stable_sort(nodes.begin(), nodes.end(),
                   [](const auto& a, const auto& b) { return total_depth(a.first) < total_depth(b.first); });
  nodes.resize(std::min(count, size()));
  return build(box, std::move(nodes), false);
}

}  // namespace simsurf::sparse

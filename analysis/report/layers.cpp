#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include <simsurf/analysis/report/layers.hpp>

namespace simsurf {
namespace {

using Neighbours = std::vector<std::vector<Index>>;

/// Each node's place in an order that only the edges which close a cycle go against.
std::vector<Index> flow_ranks(const Neighbours& targets) {
  std::vector<Index> ranks(targets.size());
  std::vector<bool> seen(targets.size());
  Index left = std::ssize(targets);
  const std::function<void(Index)> visit = [&](Index node) {
    if (seen[node]) return;
    seen[node] = true;
    for (const Index target : targets[node]) visit(target);
    ranks[node] = --left;
  };
  for (Index node = 0; node < std::ssize(targets); ++node) visit(node);
  return ranks;
}

/// Each node goes just below the lowest that leads to it.
void assign_rows(const Neighbours& targets, const std::vector<Index>& ranks,
                 std::vector<Layers::Place>& places) {
  std::vector<Index> order(ranks.size());
  for (Index node = 0; node < std::ssize(ranks); ++node) order[ranks[node]] = node;
  for (const Index node : order)
    for (const Index target : targets[node])
      if (ranks[target] > ranks[node])
        places[target].row = std::max(places[target].row, places[node].row + 1);
}

/// Moves each of a row's places as near to the mean of its neighbours as the others allow. Those that would
/// overlap move as one block, which is the least-squares answer.
void arrange_row(std::vector<Index>& row, const Neighbours& neighbours, double gap,
                 std::vector<Layers::Place>& places) {
  for (const Index k : row) {
    if (!neighbours[k].empty()) places[k].middle = 0;
    for (const Index other : neighbours[k])
      places[k].middle += places[other].middle / double(neighbours[k].size());
  }
  std::ranges::stable_sort(row, {}, [&](Index k) { return places[k].middle; });
  struct Block {
    double shift, count;
  };
  std::vector<Block> blocks;
  double packed = 0;
  for (const Index k : row) {
    const double wanted = std::exchange(places[k].middle, packed + places[k].width / 2);
    packed += places[k].width + gap;
    Block block{wanted - places[k].middle, 1};
    for (; !blocks.empty() && blocks.back().shift > block.shift; blocks.pop_back()) {
      block.count += blocks.back().count;
      block.shift = std::lerp(block.shift, blocks.back().shift, blocks.back().count / block.count);
    }
    blocks.push_back(block);
  }
  auto next = row.begin();
  for (const Block& block : blocks)
    for (Index member = 0; member < Index(block.count); ++member) places[*next++].middle += block.shift;
}

void arrange_rows(Layers& layers, double gap) {
  constexpr int kSweeps = 8;
  Neighbours above(layers.places.size()), below = above, rows(layers.rows);
  for (const Layers::Arrow& arrow : layers.arrows)
    for (std::size_t k = 1; k < arrow.path.size(); ++k) {
      above[arrow.path[k]].push_back(arrow.path[k - 1]);
      below[arrow.path[k - 1]].push_back(arrow.path[k]);
    }
  for (Index k = 0; k < std::ssize(layers.places); ++k) rows[layers.places[k].row].push_back(k);
  for (int sweep = 0; sweep <= kSweeps; ++sweep) {
    for (std::vector<Index>& row : rows) arrange_row(row, sweep % 2 == 0 ? above : below, gap, layers.places);
    std::ranges::reverse(rows);
  }
}

}  // namespace

Layers::Layers(const std::vector<double>& widths, const std::vector<std::pair<Index, Index>>& edges,
               double gap) {
  for (const double own : widths) places.push_back({.width = own});
  Neighbours targets(widths.size());
  for (const auto& [from, to] : edges) targets[from].push_back(to);
  const std::vector<Index> ranks = flow_ranks(targets);
  assign_rows(targets, ranks, places);
  for (const auto& [from, to] : edges) {
    const bool points_up = ranks[to] < ranks[from];
    const Index top = points_up ? to : from, bottom = points_up ? from : to;
    Arrow& arrow = arrows.emplace_back(Arrow{{top}, points_up});
    for (Index row = places[top].row + 1; row < places[bottom].row; ++row) {
      arrow.path.push_back(std::ssize(places));
      places.push_back({row});
    }
    if (bottom != top) arrow.path.push_back(bottom);
  }
  for (const Place& place : places) rows = std::max(rows, place.row + 1);
  arrange_rows(*this, gap);
  double left = kInfinity;
  for (const Place& place : places) left = std::min(left, place.middle - place.width / 2);
  for (Place& place : places) width = std::max(width, (place.middle -= left) + place.width / 2);
}

}  // namespace simsurf

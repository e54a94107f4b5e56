#pragma once

#include <simsurf/core/observations.hpp>
#include <simsurf/designs/sparse_grid.hpp>

namespace simsurf::sparse {

/// Design points as nodes of a sparse grid, every node after its ancestors.
struct Grid {
  /// Finds the grid in natural units. Throws InputError, with the reason, if the points are not one. With
  /// `fill_gaps`, missing ancestors become nodes without an observation.
  static Grid recognise(const Observations& data, bool fill_gaps);
  /// The coarsest `count` nodes, with a random part of the last level.
  Grid coarsest(Index count, Stream stream) const;

  Index size() const { return std::ssize(rows); }
  std::span<const Index> factors_of(Index node) const {
    return std::span(factors).subspan(factor_starts[node], factor_starts[node + 1] - factor_starts[node]);
  }
  /// From 1, at the centre.
  Index level_of(Index node) const;
  /// The node's ancestors, the root first and itself last. They go through each coordinate's depths as an
  /// odometer does, the first coordinate fastest.
  std::span<const Index> line_of(Index node) const {
    return std::span(lines).subspan(line_starts[node], line_starts[node + 1] - line_starts[node]);
  }

  Domain box;                                 // the grid's own cube
  std::vector<Index> rows;                    // each node's design point, or -1
  std::vector<GridCoordinate> coordinates;    // the distinct ones
  std::vector<Index> factor_starts, factors;  // each node's coordinates, as places in that list
  std::vector<Index> prefixes;                // the node without its last coordinate
  std::vector<Index> line_starts, lines;
  std::vector<bool> is_leaf;

 private:
  static Grid build(Domain box, std::vector<std::pair<GridPoint, Index>> nodes, bool fill_gaps);
};

}  // namespace simsurf::sparse

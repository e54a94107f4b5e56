#pragma once

#include <simsurf/core/table.hpp>

namespace simsurf {

/// A directed graph in rows, with most of its arrows pointing down (Sugiyama, Tagawa and Toda 1981).
struct Layers {
  struct Place {
    Index row = 0;
    double middle = 0, width = 0;
  };
  struct Arrow {
    /// Its places from the top, one in each row. An arrow from a node to itself has one.
    std::vector<Index> path;
    bool points_up = false;
  };

  /// Neighbours in a row stay `gap` apart, and the leftmost edge is at 0.
  Layers(const std::vector<double>& widths, const std::vector<std::pair<Index, Index>>& edges, double gap);

  /// The nodes, and then the points at which long arrows cross rows.
  std::vector<Place> places;
  std::vector<Arrow> arrows;
  Index rows = 0;
  double width = 0;
};

}  // namespace simsurf

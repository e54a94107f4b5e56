#pragma once

#include <simsurf/core/table.hpp>

namespace simsurf {

/// Each input's values in increasing order, if the points are every combination of them once; otherwise
/// empty.
std::vector<std::vector<double>> lattice_axes(const Table& points);

/// Each point's place in the lattice, with the first input changing fastest.
std::vector<Index> lattice_places(const Table& points, const std::vector<std::vector<double>>& axes);

}  // namespace simsurf

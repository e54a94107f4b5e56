#pragma once

#include <simsurf/analysis/report/axes.hpp>

namespace simsurf {

/// Where a figure's data goes on its picture, in pixels from the top left.
struct PlotArea {
  double column(double value) const;
  double row(double value) const;

  Axis x, y;
  double left = 0, right = 0, top = 0, bottom = 0;
  bool sideways = false;  // spreads lie along x
  bool on_map = false;
};

/// A series as SVG. Its values must be finite, and it must have a spread for each.
std::string draw_series(const Series& series, const PlotArea& area);

inline constexpr double kSwatchWidth = 24;
/// Its sample in a legend, starting at this place.
std::string draw_swatch(const Series& series, double left, double middle);

}  // namespace simsurf

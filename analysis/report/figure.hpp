#pragma once

#include <simsurf/core/table.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {

struct Series {
  enum class Style { line, dashed, points, open_points, line_with_points, band, bars };

  std::string name;  // empty: not in the legend
  Style style = Style::points;
  int colour = 0;  // a place in the palette; -1 is grey
  std::vector<double> x, y;
  /// A band's half-widths, or the half-lengths of error bars on points.
  std::vector<double> spread{};
};

struct Figure {
  std::string file;  // its name, without .svg
  std::string caption;
  std::string x_name, y_name;
  std::vector<Series> series{};
  bool log_x = false, log_y = false;
  /// If given, the y axis has these names at 0, 1, ... from the top, and bars lie along x.
  Strings categories{};
};

/// Draws figures as SVG with gnuplot. Throws WorkError if that is missing or fails.
Strings render_figures(const std::vector<Figure>& figures);

}  // namespace simsurf

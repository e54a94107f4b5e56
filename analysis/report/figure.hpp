#pragma once

#include <simsurf/core/domain.hpp>
#include <simsurf/core/table.hpp>

namespace simsurf {

struct Series {
  enum class Style { line, dashed, points, open_points, line_with_points, band, bars, whiskers, star };

  std::string name;  // empty: not in the legend
  Style style = Style::points;
  int colour = 0;  // a place in the palette; -1 is grey
  std::vector<double> x, y;
  /// A band's half-widths, or the half-lengths of error bars on points.
  std::vector<double> spread{};
  /// If given, each point can be pointed at, and shows its text.
  Strings tips{};
};

using Ticks = std::vector<std::pair<double, std::string>>;

/// Values on an even grid over the unit square, a row for each y, drawn as filled contours.
struct Relief {
  std::string name;
  Table values;
  /// Of the same shape, or empty: hatched where it is positive.
  Table excluded{};
  /// Each value fills a cell, and is not blended with the next.
  bool steps_x = false, steps_y = false;
  /// What the colours span, if not the values.
  double lowest = kMissing, highest = kMissing;
};

struct Figure {
  std::string file;  // its name, without .svg
  std::string caption;
  std::string x_name, y_name;
  std::vector<Series> series{};
  bool log_x = false, log_y = false;
  /// If given, the y axis has these names at 0, 1, ... from the top, and bars lie along x.
  Strings categories{};
  /// If given, the axis runs from 0 to 1 and has these labels.
  Ticks x_ticks{}, y_ticks{};
  std::optional<Relief> relief{};
  /// Values that the y axis must hold too, so that several figures can share a scale.
  std::vector<double> y_span{};
  /// If given, this SVG is the whole picture, and may take the page's width. It is trusted as it is.
  std::string drawn{};
};

/// Labels along an input's unit scale: all its levels, or some round values.
Ticks ticks_of(const Input& input);

/// Draws figures as SVG. One that has nothing to show is empty.
Strings render_figures(const std::vector<Figure>& figures);

}  // namespace simsurf

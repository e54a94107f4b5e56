#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include <simsurf/analysis/report/marks.hpp>
#include <simsurf/analysis/report/sheet.hpp>

namespace simsurf {
namespace {

// Okabe and Ito's colours, which the colour-blind can tell apart.
constexpr const char* kPalette[] = {"#0072B2", "#D55E00", "#009E73", "#CC79A7",
                                    "#E69F00", "#56B4E9", "#000000", "#999933"};
constexpr const char* kGreyInk = "#777777";

enum class Marker { circle, square, triangle, diamond, wedge };
constexpr int kMarkerKinds = 5;
/// Radii in pixels. A series with more points than `kCrowd` gets small markers.
constexpr double kMarkerRadius = 3.2, kSmallMarkerRadius = 1.6, kStarRadius = 6, kTipRadius = 8;
constexpr std::size_t kCrowd = 60;
/// Half a bar's thickness, where categories are 1 apart.
constexpr double kHalfBar = 0.18;

const char* ink_of(const Series& series) {
  return series.colour < 0 ? kGreyInk : kPalette[series.colour % std::ssize(kPalette)];
}

std::string marker_outline(Marker marker, double x, double y, double r) {
  switch (marker) {
    case Marker::circle:
      return fmt::format("M{0:.1f},{1:.1f}a{2},{2} 0 1 0 {3},0a{2},{2} 0 1 0 -{3},0z", x - r, y, r, 2 * r);
    case Marker::square:
      return fmt::format("M{0:.1f},{1:.1f}h{2}v{2}h-{2}z", x - r, y - r, 2 * r);
    case Marker::triangle:
      return fmt::format("M{0:.1f},{1:.1f}l{2},{3}h-{3}z", x, y - r, r, 2 * r);
    case Marker::wedge:
      return fmt::format("M{0:.1f},{1:.1f}l{2},-{3}h-{3}z", x, y + r, r, 2 * r);
    case Marker::diamond:
      break;
  }
  return fmt::format("M{0:.1f},{1:.1f}l{2},{2}l-{2},{2}l-{2},-{2}z", x, y - r, r);
}

std::string stroked(const std::string& path, const char* ink, bool dashed = false) {
  return path.empty() ? ""
                      : fmt::format(R"(<path d="{}" fill="none" stroke="{}" stroke-width="1.7"{}/>)", path,
                                    ink, dashed ? R"( stroke-dasharray="6 4")" : "");
}

std::string filled(const std::string& path, const char* ink, double opacity) {
  return fmt::format(R"(<path d="{}" fill="{}" fill-opacity="{}"/>)", path, ink, opacity);
}

std::string draw_markers(const Series& series, const PlotArea& area) {
  const bool is_star = series.style == Series::Style::star;
  const Marker marker = is_star ? Marker::diamond : Marker(std::max(series.colour, 0) % kMarkerKinds);
  const double usual_radius = series.x.size() > kCrowd ? kSmallMarkerRadius : kMarkerRadius;
  std::string path;
  for (std::size_t i = 0; i < series.x.size(); ++i)
    path += marker_outline(marker, area.column(series.x[i]), area.row(series.y[i]),
                           is_star ? kStarRadius : usual_radius);
  // A white centre shows on any colour of a map.
  const char* centre = area.on_map ? "white" : "none";
  return fmt::format(R"(<path d="{}" fill="{}" stroke="{}" stroke-width="1.2"/>)", path,
                     series.style == Series::Style::open_points ? centre : ink_of(series), ink_of(series));
}

/// Unseen rings, which a page's script may light up.
std::string draw_tips(const Series& series, const PlotArea& area) {
  std::string svg;
  for (std::size_t i = 0; i < series.tips.size(); ++i)
    svg += fmt::format(
        R"(<circle class="tip" cx="{:.1f}" cy="{:.1f}" r="{}" fill-opacity="0"><title>{}</title></circle>)",
        area.column(series.x[i]), area.row(series.y[i]), kTipRadius, escape_html(series.tips[i]));
  return svg;
}

/// Through the values, moved by `side` times their spreads; backwards if `side` is negative.
std::string polyline(const Series& series, const PlotArea& area, double side) {
  std::string path;
  for (std::size_t k = 0; k < series.x.size(); ++k) {
    const std::size_t i = side < 0 ? series.x.size() - 1 - k : k;
    path += fmt::format(" {:.1f},{:.1f}", area.column(series.x[i]),
                        area.row(series.y[i] + side * series.spread[i]));
  }
  return path;
}

std::string error_bars(const Series& series, const PlotArea& area) {
  std::string path;
  for (std::size_t i = 0; i < series.x.size(); ++i) {
    const double x = series.x[i], y = series.y[i], spread = series.spread[i];
    if (spread <= 0) continue;
    path += area.sideways ? fmt::format("M{:.1f},{:.1f}H{:.1f}", area.column(x - spread), area.row(y),
                                        area.column(x + spread))
                          : fmt::format("M{:.1f},{:.1f}V{:.1f}", area.column(x), area.row(y - spread),
                                        area.row(y + spread));
  }
  return stroked(path, ink_of(series));
}

std::string bar_outlines(const Series& series, const PlotArea& area) {
  std::string path;
  for (std::size_t i = 0; i < series.x.size(); ++i)
    path += fmt::format("M{0:.1f},{2:.1f}H{1:.1f}V{3:.1f}H{0:.1f}z", area.column(0), area.column(series.x[i]),
                        area.row(series.y[i] - kHalfBar), area.row(series.y[i] + kHalfBar));
  return path;
}

}  // namespace

double PlotArea::column(double value) const {
  return std::lerp(left, right, std::clamp(x.share(value), 0.0, 1.0));
}

double PlotArea::row(double value) const {
  return std::lerp(bottom, top, std::clamp(y.share(value), 0.0, 1.0));
}

std::string draw_series(const Series& series, const PlotArea& area) {
  using enum Series::Style;
  constexpr double kBandOpacity = 0.16, kBarOpacity = 0.9;
  const char* ink = ink_of(series);
  switch (series.style) {
    case line:
    case dashed:
      return stroked("M" + polyline(series, area, 0), ink, series.style == dashed);
    case line_with_points:
      return stroked("M" + polyline(series, area, 0), ink) + draw_markers(series, area);
    case band:
      return filled("M" + polyline(series, area, 1) + polyline(series, area, -1) + "z", ink, kBandOpacity);
    case bars:
      return filled(bar_outlines(series, area), ink, kBarOpacity);
    case whiskers:
      return error_bars(series, area);
    case points:
    case open_points:
    case star:
      break;
  }
  return error_bars(series, area) + draw_markers(series, area) + draw_tips(series, area);
}

std::string draw_swatch(const Series& series, double left, double middle) {
  using enum Series::Style;
  constexpr double kHalfHeight = 12;
  const PlotArea area{
      {0, 1}, {-0.5, 0.5}, left, left + kSwatchWidth, middle - kHalfHeight, middle + kHalfHeight};
  const auto sample = [&](Series::Style style, const std::vector<double>& x, double spread) {
    return draw_series(
        {"", style, series.colour, x, std::vector(x.size(), 0.0), std::vector(x.size(), spread)}, area);
  };
  if (series.style == line_with_points) return sample(line, {0, 1}, 0) + sample(points, {0.5}, 0);
  if (series.style == line || series.style == dashed || series.style == band)
    return sample(series.style, {0, 1}, kHalfBar);
  return sample(series.style, {series.style == bars ? 1 : 0.5}, series.style == whiskers ? kHalfBar : 0);
}

}  // namespace simsurf

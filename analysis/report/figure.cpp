#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include <simsurf/analysis/report/marks.hpp>
#include <simsurf/analysis/report/relief.hpp>
#include <simsurf/analysis/report/sheet.hpp>

namespace simsurf {
namespace {

/// In pixels. Text is laid out as if all its characters were equally wide.
constexpr double kFigureWidth = 460, kPlotHeight = 262, kCategoryHeight = 26, kMargin = 12;
constexpr double kFontSize = 12, kCharacterWidth = 7, kLineHeight = 18, kTickLength = 4, kLabelGap = 7;
constexpr double kColourBarWidth = 14;

enum class Turn { level, upright };

/// `anchor` is the part of the text that stands at this place: start, middle or end.
std::string svg_text(const std::string& text, double x, double y, const char* anchor,
                     Turn turn = Turn::level) {
  return fmt::format(
             R"svg(<text transform="translate({:.1f},{:.1f}){}" dy=".35em" text-anchor="{}">{}</text>)svg", x,
             y, turn == Turn::upright ? " rotate(-90)" : "", anchor, escape_html(text)) +
         "\n";
}

std::string thin_lines(const std::string& path, const char* ink) {
  return path.empty() ? "" : fmt::format("<path d=\"{}\" fill=\"none\" stroke=\"{}\"/>\n", path, ink);
}

/// The layout of one figure: the plot, its axes' labels, a colour bar beside a map, and a legend below.
class FigureLayout {
 public:
  explicit FigureLayout(const Figure& figure) : figure_(figure) {
    area_.sideways = !figure.categories.empty();
    area_.on_map = figure.relief.has_value();
    if (figure.relief) map_.emplace(*figure.relief);
    choose_axes();
    place_plot();
  }

  std::string svg() const {
    if (series_.empty() && !map_) return "";
    std::string body = map_ ? draw_map(*map_) : "";
    body += draw_axes();
    for (const Series& series : series_) body += draw_series(series, area_) + "\n";
    double height = x_name_row() + kLineHeight;
    body += draw_legend(height);
    return fmt::format(
        "<svg viewBox=\"0 0 {0} {1}\" xmlns=\"http://www.w3.org/2000/svg\" "
        "xmlns:xlink=\"http://www.w3.org/1999/xlink\" font-family=\"sans-serif\" font-size=\"{2}\">\n"
        "<rect width=\"{0}\" height=\"{1}\" fill=\"white\"/>\n{3}</svg>\n",
        kFigureWidth, height, kFontSize, body);
  }

 private:
  /// Keeps the points that the axes can show.
  void choose_axes() {
    Extent across(figure_.log_x), up(figure_.log_y);
    for (const Series& given : figure_.series) {
      Series kept{given.name, given.style, given.colour, {}, {}};
      for (std::size_t i = 0; i < given.x.size(); ++i) {
        const double spread = given.spread.empty() ? 0 : std::fmax(given.spread[i], 0);
        if (!across.can_show(given.x[i]) || !up.can_show(given.y[i]) || !std::isfinite(spread)) continue;
        for (const double side : {-spread, 0.0, spread}) {
          across.add(given.x[i] + (area_.sideways ? side : 0));
          up.add(given.y[i] + (area_.sideways ? 0 : side));
        }
        kept.x.push_back(given.x[i]);
        kept.y.push_back(given.y[i]);
        kept.spread.push_back(spread);
        if (!given.tips.empty()) kept.tips.push_back(given.tips[i]);
      }
      if (kept.x.empty()) continue;
      if (kept.style == Series::Style::bars) across.add(0);
      series_.push_back(std::move(kept));
    }
    for (const double value : figure_.y_span) up.add(value);
    area_.x = figure_.x_ticks.empty() ? across.axis() : Axis::labelled(figure_.x_ticks);
    area_.y = figure_.y_ticks.empty() ? up.axis() : Axis::labelled(figure_.y_ticks);
    if (area_.sideways) area_.y = Axis::of_categories(figure_.categories);
  }

  void place_plot() {
    area_.left = kMargin + kLineHeight + area_.y.label_width() * kCharacterWidth + kLabelGap;
    // Half of the last label may reach beyond the plot.
    area_.right = kFigureWidth - 2 * kMargin;
    if (map_)
      area_.right -= kColourBarWidth + kLabelGap + map_->scale.label_width() * kCharacterWidth + kLineHeight;
    area_.top = kMargin;
    area_.bottom =
        area_.top + (area_.sideways ? kCategoryHeight * double(figure_.categories.size() + 1) : kPlotHeight);
    // Labels that would touch are turned.
    const Ticks& ticks = area_.x.ticks;
    for (std::size_t k = 1; k < ticks.size(); ++k) {
      const double room = std::abs(area_.column(ticks[k].first) - area_.column(ticks[k - 1].first));
      const auto characters = double(text_width(ticks[k].second) + text_width(ticks[k - 1].second) + 1);
      if (characters * kCharacterWidth / 2 > room) x_labels_ = Turn::upright;
    }
  }

  double x_name_row() const {
    return area_.bottom + kLabelGap + kMargin +
           (x_labels_ == Turn::upright ? area_.x.label_width() * kCharacterWidth : kLineHeight);
  }

  double middle_row() const { return (area_.top + area_.bottom) / 2; }

  std::string draw_axes() const {
    constexpr std::size_t kLongestXName = 52, kLongestYName = 36, kLongestCategoryName = 12;
    std::string grid, labels;
    std::string frame = fmt::format("M{},{}V{}H{}", area_.left, area_.top, area_.bottom, area_.right);
    for (const auto& [value, label] : area_.x.ticks) {
      const double x = area_.column(value), y = area_.bottom + kLabelGap;
      grid += fmt::format("M{:.1f},{}V{}", x, area_.top, area_.bottom);
      frame += fmt::format("M{:.1f},{}v{}", x, area_.bottom, kTickLength);
      labels += x_labels_ == Turn::upright ? svg_text(label, x, y, "end", Turn::upright)
                                           : svg_text(label, x, y + kFontSize / 2, "middle");
    }
    for (const auto& [value, label] : area_.y.ticks) {
      const double y = area_.row(value);
      grid += fmt::format("M{},{:.1f}H{}", area_.left, y, area_.right);
      frame += fmt::format("M{},{:.1f}h-{}", area_.left, y, kTickLength);
      labels += svg_text(label, area_.left - kLabelGap, y, "end");
    }
    return thin_lines(map_ ? "" : grid, "#e3e3e3") + thin_lines(frame, "#555555") + labels +
           svg_text(excerpt(figure_.x_name, kLongestXName), (area_.left + area_.right) / 2, x_name_row(),
                    "middle") +
           svg_text(excerpt(figure_.y_name, area_.sideways ? kLongestCategoryName : kLongestYName), kMargin,
                    middle_row(), "middle", Turn::upright);
  }

  std::string draw_map(const ReliefPicture& map) const {
    constexpr std::size_t kLongestName = 30;
    std::string svg = fmt::format(
        "<image x=\"{:.1f}\" y=\"{:.1f}\" width=\"{:.1f}\" height=\"{:.1f}\" preserveAspectRatio=\"none\" "
        "xlink:href=\"{}\"/>\n",
        area_.column(0), area_.row(1), area_.column(1) - area_.column(0), area_.row(0) - area_.row(1),
        map.address);
    const double left = area_.right + kMargin, height = (area_.bottom - area_.top) / double(map.bands.size());
    double top = area_.bottom;
    for (const auto& [red, green, blue] : map.bands)
      svg += fmt::format(
          "<rect x=\"{}\" y=\"{:.2f}\" width=\"{}\" height=\"{:.2f}\" fill=\"#{:02x}{:02x}{:02x}\"/>\n", left,
          top -= height, kColourBarWidth, height, red, green, blue);
    for (const auto& [value, label] : map.scale.ticks)
      svg += svg_text(label, left + kColourBarWidth + kTickLength,
                      std::lerp(area_.bottom, area_.top, map.scale.share(value)), "start");
    return svg + svg_text(excerpt(figure_.relief->name, kLongestName), kFigureWidth - kMargin, middle_row(),
                          "middle", Turn::upright);
  }

  /// In columns, from the row `height`, which grows to hold it.
  std::string draw_legend(double& height) const {
    constexpr std::size_t kLongestName = 48;
    std::vector<std::pair<const Series*, std::string>> entries;
    std::size_t longest = 0;
    for (const Series& series : series_) {
      if (series.name.empty()) continue;
      entries.emplace_back(&series, excerpt(series.name, kLongestName));
      longest = std::max(longest, text_width(entries.back().second));
    }
    if (entries.empty()) return "";
    const double width = kSwatchWidth + kLabelGap + double(longest) * kCharacterWidth + kMargin;
    const auto columns = std::clamp<std::size_t>(std::size_t(kFigureWidth / width), 1, entries.size());
    std::string svg;
    for (std::size_t k = 0; k < entries.size(); ++k) {
      if (k % columns == 0) height += kLineHeight;
      const double left =
          (kFigureWidth + kMargin - double(columns) * width) / 2 + double(k % columns) * width;
      const double middle = height - kMargin;
      svg += draw_swatch(*entries[k].first, left, middle) +
             svg_text(entries[k].second, left + kSwatchWidth + kLabelGap, middle, "start");
    }
    return svg;
  }

  const Figure& figure_;
  std::vector<Series> series_;
  std::optional<ReliefPicture> map_;
  PlotArea area_;
  Turn x_labels_ = Turn::level;
};

}  // namespace

Strings render_figures(const std::vector<Figure>& figures) {
  Strings pictures;
  for (const Figure& figure : figures)
    pictures.push_back(figure.drawn.empty() ? FigureLayout(figure).svg() : figure.drawn);
  return pictures;
}

}  // namespace simsurf

#include <algorithm>
#include <cmath>
#include <functional>

#include <simsurf/analysis/report/layers.hpp>
#include <simsurf/analysis/report/model/network_section.hpp>
#include <simsurf/core/error.hpp>

namespace simsurf {
namespace {

struct NetworkBox {
  bool is_resource() const { return kind == "pool" || kind == "stock"; }
  std::string title() const {
    constexpr std::size_t kLongestName = 32;
    return (is_resource() ? kind + " " : "") + excerpt(name, kLongestName);
  }
  std::string load_text() const { return std::isnan(load) ? "" : fmt::format("{:.0f}%", 100 * load); }
  std::string wait_text() const { return std::isnan(wait) ? "" : rounded_text(wait, 2); }
  std::string figures() const {
    Strings parts;
    if (!std::isnan(load)) parts.push_back("load " + load_text());
    if (!std::isnan(wait)) parts.push_back("wait " + wait_text());
    return join(parts);
  }

  std::string kind, name;
  double load, wait;
};

/// Routes run down the picture. Pools and stocks, which no arrow touches, stand in a column beside them.
class NetworkPicture {
 public:
  NetworkPicture(const std::vector<NetworkBox>& boxes, const std::vector<std::pair<Index, Index>>& edges)
      : boxes_(boxes), layers_(route_widths(boxes), edges, kGap) {}

  std::string svg() const {
    std::string body;
    for (const Layers::Arrow& arrow : layers_.arrows)
      body += fmt::format(R"svg(<path d="{}" fill="none" stroke="#555555" marker-{}="url(#head)"/>)svg",
                          path_of(arrow), arrow.points_up ? "start" : "end") +
              "\n";
    double column = 0;
    for (const NetworkBox& box : boxes_) column = std::max(column, box.is_resource() ? width_of(box) : 0);
    const double beside = layers_.width + 2 * kGap;
    Index resources = 0;
    for (std::size_t k = 0; k < boxes_.size(); ++k)
      body +=
          draw(boxes_[k], boxes_[k].is_resource() ? Layers::Place{resources++, beside + column / 2, column}
                                                  : layers_.places[k]);
    const double width = beside + column + 2 * kGap,
                 height = top_of(std::max(layers_.rows, resources) - 1) + kBoxHeight + 2 * kGap;
    return fmt::format(
        R"svg(<svg viewBox="-{0} -{0} {1:.0f} {2}" style="max-width:{1:.0f}px" xmlns="http://www.w3.org/2000/svg" font-family="sans-serif" font-size="12" text-anchor="middle">
<marker id="head" markerWidth="8" markerHeight="8" refX="8" refY="4" orient="auto-start-reverse"><path d="M0,0L8,4L0,8z" fill="#555555"/></marker>
<rect x="-{0}" y="-{0}" width="{1:.0f}" height="{2}" fill="white"/>
{3}</svg>
)svg",
        kGap, width, height, body);
  }

 private:
  /// In pixels.
  static constexpr double kBoxHeight = 40, kRowHeight = 68, kGap = 22, kLetterWidth = 7, kBarHeight = 4;
  /// From this load on, waits grow quickly.
  static constexpr double kHeavyLoad = 0.85;

  static double top_of(Index row) { return kRowHeight * double(row); }
  static double width_of(const NetworkBox& box) {
    return kGap + kLetterWidth * double(std::max(text_width(box.title()), text_width(box.figures())));
  }
  static std::vector<double> route_widths(const std::vector<NetworkBox>& boxes) {
    std::vector<double> widths;
    for (const NetworkBox& box : boxes)
      if (!box.is_resource()) widths.push_back(width_of(box));
    return widths;
  }

  std::string path_of(const Layers::Arrow& arrow) const {
    const Layers::Place& first = layers_.places[arrow.path[0]];
    if (arrow.path.size() == 1)
      return fmt::format("M{0:.1f},{1}c{2},-{3} {2},{4} 0,{5}", first.middle + first.width / 2,
                         top_of(first.row) + kBoxHeight / 4, kGap, kBoxHeight / 4, kBoxHeight * 3 / 4,
                         kBoxHeight / 2);
    // An arrow back must not lie on the arrow forth. A long one has a lane of its own between the boxes.
    const auto column = [&](const Layers::Place& place) {
      return place.middle + (arrow.points_up ? place.width / 4 : 0);
    };
    constexpr double kBend = (kRowHeight - kBoxHeight) / 2;
    std::string path = fmt::format("M{:.1f},{}", column(first), top_of(first.row) + kBoxHeight);
    for (std::size_t k = 1; k < arrow.path.size(); ++k) {
      const Layers::Place &from = layers_.places[arrow.path[k - 1]], &to = layers_.places[arrow.path[k]];
      path += fmt::format("C{0:.1f},{2} {1:.1f},{2} {1:.1f},{3}", column(from), column(to),
                          top_of(to.row) - kBend, top_of(to.row));
      if (k + 1 < arrow.path.size()) path += fmt::format("v{}", kBoxHeight);
    }
    return path;
  }

  static std::string draw(const NetworkBox& box, const Layers::Place& place) {
    const double left = place.middle - place.width / 2, top = top_of(place.row);
    const bool is_terminal = box.kind == "class" || box.kind == "end";
    std::string svg = fmt::format(
        R"(<rect x="{:.1f}" y="{}" width="{}" height="{}" rx="{}" fill="{}" stroke="#555555"/>)", left, top,
        place.width, kBoxHeight, is_terminal ? kBoxHeight / 2 : 0, is_terminal ? "white" : "#f3f5f7");
    if (box.load > 0)
      svg += fmt::format(R"(<rect x="{:.1f}" y="{}" width="{:.1f}" height="{}" fill="{}"/>)", left,
                         top + kBoxHeight - kBarHeight, std::min(box.load, 1.0) * place.width, kBarHeight,
                         box.load < kHeavyLoad ? "#0072B2" : "#D55E00");
    Strings lines{box.title()};
    if (!box.figures().empty()) lines.push_back(box.figures());
    for (std::size_t k = 0; k < lines.size(); ++k)
      svg += fmt::format(R"(<text x="{:.1f}" y="{:.1f}" dy=".3em">{}</text>)", place.middle,
                         top + kBoxHeight * double(k + 1) / double(lines.size() + 1), escape_html(lines[k]));
    return svg + "\n";
  }

  const std::vector<NetworkBox>& boxes_;
  Layers layers_;
};

Sheet box_table(const std::vector<NetworkBox>& boxes, const std::string& note) {
  Sheet sheet{"The network's loads and waits", {"name", "kind", "load", "wait"}, {}, {note}};
  for (const NetworkBox& box : boxes)
    if (!box.figures().empty()) sheet.rows.push_back({box.name, box.kind, box.load_text(), box.wait_text()});
  return sheet;
}

}  // namespace

Page::Section network_section(const Archive& drawing) {
  // A larger picture cannot be read.
  constexpr Index kMostBoxes = 80, kMostArrows = 240;
  const Strings kinds = drawing.texts("kinds"), names = drawing.texts("names");
  const std::vector<double> loads = drawing.numbers("loads", std::ssize(kinds)),
                            waits = drawing.numbers("waits", std::ssize(kinds));
  std::vector<NetworkBox> boxes;
  for (std::size_t k = 0; k < std::min(kinds.size(), names.size()); ++k)
    boxes.push_back({kinds[k], names[k], loads[k], waits[k]});
  const Index on_routes = std::ranges::find_if(boxes, &NetworkBox::is_resource) - boxes.begin();
  const std::vector<Index> from = drawing.integers("from", on_routes), to = drawing.integers("to", on_routes);
  if (from.size() != to.size() ||
      !std::all_of(boxes.begin() + on_routes, boxes.end(), std::mem_fn(&NetworkBox::is_resource)))
    throw InputError("the model file's drawing is damaged; run its study again");
  std::vector<std::pair<Index, Index>> edges;
  for (std::size_t k = 0; k < from.size(); ++k) edges.emplace_back(from[k], to[k]);

  const std::string& point = drawing.text("point");
  Page::Section section{
      "The network",
      fmt::format("A load is the share of the servers on duty that are working, and a wait is "
                  "the mean for each visit. They are rough figures from separate runs{}.",
                  point.empty() ? "" : " at " + point),
      {}};
  if (std::ssize(boxes) > kMostBoxes || std::ssize(edges) > kMostArrows) {
    section.tables.push_back(box_table(boxes, section.note));
    return section;
  }
  Figure& figure = section.figures.emplace_back(Figure{"network", "The routes, from the top", "", ""});
  figure.drawn = NetworkPicture(boxes, edges).svg();
  return section;
}

}  // namespace simsurf

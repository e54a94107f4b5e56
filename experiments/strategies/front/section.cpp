#include <algorithm>

#include <simsurf/experiments/strategies/front/account.hpp>

namespace simsurf::front {
namespace {

/// Shows one of the tables, and rings its point in each of the figures before it.
constexpr const char* kPickerScript = R"(<script>
(function () {
  "use strict";
  const section = document.currentScript.closest("section"), slider = section.querySelector("input");
  const plots = [...section.previousElementSibling.querySelectorAll("svg")].map(plot => plot.querySelectorAll(".tip"));
  function pick(chosen) {
    slider.value = chosen;
    section.querySelectorAll(".pick").forEach((table, i) => { table.hidden = i !== chosen; });
    for (const rings of plots)
      rings.forEach((ring, i) => { ring.style.cssText = "cursor: pointer; stroke-width: 2; stroke: " + (i === chosen ? "#D55E00" : "none"); });
  }
  for (const rings of plots) rings.forEach((ring, i) => ring.addEventListener("click", () => pick(i)));
  slider.addEventListener("input", () => pick(Number(slider.value)));
  section.hidden = false;
  pick(Number(slider.value));
})();
</script>
)";

Figure plot_of(const Objectives& objectives, const CheckedFront& front, Index across, Index up) {
  const auto name = [&](Index k) {
    const Criterion& objective = objectives.criterion(k);
    return fmt::format("{} ({} is better)", objective.text, objective.sign > 0 ? "lower" : "higher");
  };
  Figure figure{
      fmt::format("front-{}-{}", across + 1, up + 1),
      fmt::format("{} against {}", objectives.criterion(up).text, objectives.criterion(across).text),
      name(across), name(up)};
  const auto is_logarithmic = [&](Index k) {
    return objectives.scale(k).bends(1) && std::ranges::all_of(front.points, [&](const FrontPoint& point) {
             return point.objectives[k].mean > 0;
           });
  };
  figure.log_x = is_logarithmic(across);
  figure.log_y = is_logarithmic(up);
  Series points{"", Series::Style::points, 0, {}, {}};
  for (const FrontPoint& point : front.points) {
    const Estimate &x = point.objectives[across], &y = point.objectives[up];
    if (x.upper > x.lower)
      figure.series.push_back({"", Series::Style::line, 5, {x.lower, x.upper}, {y.mean, y.mean}});
    if (y.upper > y.lower)
      figure.series.push_back({"", Series::Style::line, 5, {x.mean, x.mean}, {y.lower, y.upper}});
    points.x.push_back(x.mean);
    points.y.push_back(y.mean);
    points.tips.push_back(fmt::format("Point {}: {}", points.x.size(),
                                      objectives.evidence().spec().spoken_place(point.decision.x)));
  }
  figure.series.push_back(std::move(points));
  return figure;
}

std::string picker(const Sheet& table, Index chosen) {
  std::string html = fmt::format(
      R"(<p><label>Pick a point, here or in a plot: <input type="range" min="0" max="{}" value="{}"></label></p>)",
      table.rows.size() - 1, chosen);
  for (const Strings& row : table.rows) {
    html += "\n<table class=\"pick\" hidden>";
    for (std::size_t c = 0; c < row.size(); ++c)
      html +=
          fmt::format("<tr><th>{}</th><td>{}</td></tr>", escape_html(table.columns[c]), escape_html(row[c]));
    html += "</table>";
  }
  return html + kPickerScript;
}

}  // namespace

Page::Section front_section(const Objectives& objectives, const CheckedFront& front, const Sheet& table) {
  Page::Section section{
      "The trade-off",
      fmt::format("Each mark is a point of the front: no other point that was found is better in "
                  "every objective.{}",
                  objectives.is_deterministic() ? "" : " Its bars are the intervals from its fresh runs."),
      {},
      {table},
      picker(table, front.balanced)};
  for (Index across = 0; across < objectives.size(); ++across)
    for (Index up = across + 1; up < objectives.size(); ++up)
      section.figures.push_back(plot_of(objectives, front, across, up));
  return section;
}

}  // namespace simsurf::front

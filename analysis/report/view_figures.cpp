#include <algorithm>

#include <simsurf/analysis/report/view_figures.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {
namespace {

using Style = Series::Style;
constexpr std::size_t kMostFits = 12;
constexpr std::size_t kMostBands = 3;

Figure agreement(const NamedView& fit, const std::string& actual) {
  const std::vector<double> x = fit.view->agreement.column(0);
  const std::vector<double> ends{*std::min_element(x.begin(), x.end()),
                                 *std::max_element(x.begin(), x.end())};
  return {fmt::format("agreement-{}", fit.colour + 1),
          fit.name,
          actual + " " + fit.view->response,
          "predicted " + fit.view->response,
          {{"", Style::dashed, -1, ends, ends},
           {"", Style::points, fit.colour, x, fit.view->agreement.column(1)}}};
}

Figure slice(const std::vector<NamedView>& views, std::size_t k) {
  const View::Slice& first = views[0].view->slices[k];
  Figure figure{fmt::format("slice-{}", k + 1), "Along " + first.input, first.input, views[0].view->response};
  for (const NamedView& fit : views) {
    const View::Slice& own = fit.view->slices[k];
    Series band{"", Style::band, fit.colour, own.x, own.mean};
    for (const double sd : own.sd) band.spread.push_back(kZ95 * sd);
    if (!own.sd.empty() &&
        std::size_t(std::count_if(figure.series.begin(), figure.series.end(),
                                  [](const Series& s) { return s.style == Style::band; })) < kMostBands)
      figure.series.insert(figure.series.begin(), band);
    figure.series.push_back({fit.name, Style::line, fit.colour, own.x, own.mean});
  }
  if (!first.truth.empty()) figure.series.push_back({"truth", Style::dashed, 6, first.x, first.truth});
  return figure;
}

Figure regimes(const NamedView& fit) {
  const View& view = *fit.view;
  const View::Slice& along = view.slices[0];
  Figure figure{fmt::format("regimes-{}", fit.colour + 1), fit.name, along.input, view.response};
  int colour = 0;
  for (const Prediction::Column& curve : along.regimes) {
    const std::string label = curve.name.substr(curve.name.find('_') + 1);
    figure.series.push_back({"regime " + label, Style::line, colour, along.x, curve.values});
    Series observed{"", Style::points, colour++, {}, {}};
    // With more inputs the observations do not lie on the slice.
    for (const Strings& row : view.regimes.find("regime") == 1 ? view.regimes.rows : std::vector<Strings>()) {
      if (row[1] != label) continue;
      observed.x.push_back(parse_number(row[0]).value_or(kMissing));
      observed.y.push_back(parse_number(row[2]).value_or(kMissing));
    }
    figure.series.push_back(observed);
  }
  return figure;
}

/// The truth, and beside it each fit, in the same colours.
std::vector<Figure> maps(const std::vector<NamedView>& views) {
  std::vector<Figure> figures;
  const View& first = *views[0].view;
  if (first.fitted_map.rows() == 0) return figures;
  const std::vector<double>& scale = (first.true_map.rows() > 0 ? first.true_map : first.fitted_map).values();
  const auto add = [&](const std::string& name, const Table& values) {
    const Input &across = first.mapped.inputs[0], &up = first.mapped.inputs[1];
    if (values.rows() == 0) return;
    figures.push_back({.file = fmt::format("map-{}", figures.size() + 1),
                       .caption = name,
                       .x_name = across.name,
                       .y_name = up.name,
                       .x_ticks = ticks_of(across),
                       .y_ticks = ticks_of(up),
                       .relief = Relief{first.response,
                                        values,
                                        {},
                                        across.count() == double(values.columns()),
                                        up.count() == double(values.rows()),
                                        *std::min_element(scale.begin(), scale.end()),
                                        *std::max_element(scale.begin(), scale.end())}});
  };
  add("The true surface", first.true_map);
  for (const NamedView& fit : std::span(views).first(std::min<std::size_t>(views.size(), 5)))
    add("As " + fit.name + " fits it", fit.view->fitted_map);
  return figures;
}

std::vector<Figure> projections(const View& view) {
  std::vector<Figure> figures;
  const Index shown = std::ssize(view.slices);
  const auto name = [&](Index j) {
    return j < shown ? view.slices[j].input : "sample mean of " + view.response;
  };
  for (const auto& [a, b] : {std::pair<Index, Index>(0, 1), {0, 2}, {0, 3}})
    if (b <= shown)
      figures.push_back({fmt::format("design-{}", b),
                         name(b) + " against " + name(a),
                         name(a),
                         name(b),
                         {{"", Style::points, -1, view.projection.column(a), view.projection.column(b)}}});
  return figures;
}

}  // namespace

void add_view_sections(Page& page, const std::vector<NamedView>& all_views, const std::string& actual,
                       const std::string& note) {
  if (all_views.empty()) return;
  if (all_views.size() > kMostFits)
    page.warnings.push_back(
        fmt::format("only the first {} of the {} fits are drawn", kMostFits, all_views.size()));
  const std::vector<NamedView> views(all_views.begin(),
                                     all_views.begin() + Index(std::min(all_views.size(), kMostFits)));
  Page::Section by_regime{"Regimes", note + " Lines are fitted; points are the observed means.", {}};
  Page::Section agreements{"Predicted against " + actual, note, {}};
  Page::Section slices{"Slices of the surface",
                       note + " Any other inputs are at their centres. Bands are 95% intervals for the mean.",
                       {}};
  for (const NamedView& fit : views) {
    agreements.figures.push_back(agreement(fit, actual));
    if (!fit.view->slices.empty() && !fit.view->slices[0].regimes.empty())
      by_regime.figures.push_back(regimes(fit));
  }
  for (std::size_t k = 0; k < views[0].view->slices.size(); ++k) slices.figures.push_back(slice(views, k));
  page.sections.insert(page.sections.end(),
                       {{"The surface", note + " Any other inputs are at their centres.", maps(views)},
                        by_regime,
                        agreements,
                        slices,
                        {"The design", note + " At most 400 points, in the inputs that matter most.",
                         projections(*views[0].view)}});
}

}  // namespace simsurf

#include <algorithm>

#include <simsurf/analysis/questions/grids.hpp>
#include <simsurf/analysis/questions/support.hpp>
#include <simsurf/analysis/report/model/figures.hpp>

namespace simsurf {
namespace {

using Style = Series::Style;

constexpr Index kMostPoints = 300;
constexpr int kBlack = 6, kOrange = 1;

std::vector<Index> shown_rows(Index count) {
  return sample(count, kMostPoints, StreamAddress(0, Activity::analysis).stream());
}

std::vector<double> in_unit(const Input& input, std::vector<double> values) {
  for (double& value : values) value = input.to_unit(value);
  return values;
}

Figure contour_map(const Brief& brief, const Brief::Response& response, Index first, Index second) {
  const Domain& domain = brief.models.domain;
  const Observations& data = brief.models.data();
  const Index steps = data.size() > 2000 ? 21 : 33;
  const Input &across = domain.inputs[first], &up = domain.inputs[second];
  const Table x = plane_through(domain, brief.base, first, second, steps),
              runs = data.points->select(shown_rows(data.size())).table();
  const Index width = std::ssize(steps_along(across, steps));
  const std::vector<double> excluded = brief.exclusions(x);
  const bool any_excluded = *std::max_element(excluded.begin(), excluded.end()) > 0;
  Figure figure{.file = fmt::format("map-{}-{}-{}", response.number + 1, first + 1, second + 1),
                .caption = response.name + ". " + held_inputs(brief, {first, second}, 4),
                .x_name = across.name,
                .y_name = up.name,
                .series = {{"runs", Style::open_points, kBlack, in_unit(across, runs.column(first)),
                            in_unit(up, runs.column(second))}},
                .x_ticks = ticks_of(across),
                .y_ticks = ticks_of(up),
                .relief = Relief{response.name, Table(width, response.surface->mean(x)),
                                 any_excluded ? Table(width, excluded) : Table(),
                                 takes_every_step(across, steps), takes_every_step(up, steps)}};
  if (!brief.marked.empty())
    figure.series.push_back({brief.mark,
                             Style::star,
                             kOrange,
                             {across.to_unit(brief.marked[first])},
                             {up.to_unit(brief.marked[second])}});
  return figure;
}

Figure effect(const Brief& brief, const Brief::Response& response, Index j) {
  const Domain& domain = brief.models.domain;
  const Input& input = domain.inputs[j];
  Table x(0, domain.dimension());
  for (std::vector<double> point = brief.base; const double value : steps_along(input, 41)) {
    point[j] = value;
    if (domain.allows(point)) x.append(point);
  }
  if (x.rows() == 0) x.append(brief.base);
  const Prediction along = response.surface->predict(x);
  const std::vector<double> places = in_unit(input, x.column(j));
  const bool is_stepped = input.count() <= 12 || input.is_categorical();
  Figure figure{.file = fmt::format("effect-{}-{}", response.number + 1, j + 1),
                .caption = response.name + " along " + input.name,
                .x_name = input.name,
                .y_name = response.name,
                .x_ticks = ticks_of(input)};
  Series band{"", input.is_categorical() ? Style::whiskers : Style::band, 0, places, {}};
  for (std::size_t i = 0; i < along.lower.size(); ++i) {
    band.y.push_back((along.lower[i] + along.upper[i]) / 2);
    band.spread.push_back((along.upper[i] - along.lower[i]) / 2);
  }
  if (!band.y.empty()) figure.series.push_back(band);
  if (domain.dimension() == 1 && response.appraisal) {
    const Observations data =
        response.appraisal->model->data().select(shown_rows(response.appraisal->model->data().size()));
    figure.series.push_back({"the runs' means", Style::open_points, -1,
                             in_unit(input, data.points->table().values()), data.mean});
  }
  const Style style = is_stepped ? Style::line_with_points : Style::line;
  figure.series.push_back({"", input.is_categorical() ? Style::points : style, 0, places, along.mean});
  if (!brief.marked.empty())
    figure.series.push_back({brief.mark,
                             Style::star,
                             kOrange,
                             {input.to_unit(brief.marked[j])},
                             response.surface->mean(Table(brief.marked))});
  return figure;
}

/// On scales of their own, idle inputs would look as strong as the rest.
void share_scale(std::span<Figure> figures) {
  std::vector<double> span;
  for (const Figure& figure : figures)
    for (const Series& series : figure.series)
      for (std::size_t i = 0; i < series.y.size(); ++i) {
        const double spread = series.spread.empty() ? 0 : series.spread[i];
        span.insert(span.end(), {series.y[i] - spread, series.y[i] + spread});
      }
  for (Figure& figure : figures) figure.y_span = span;
}

/// The best objective among the points as the limit is eased, the other limits being kept. Row 0 is the
/// marked point.
Figure trade_off(const Brief& brief, std::size_t c, const Table& values) {
  const Criterion &objective = brief.criteria[0], &limit = brief.criteria[c];
  const Index d = brief.models.domain.dimension();
  const std::vector<Index> read = limit.responses(d);
  const bool is_simple = read.size() == 1 && limit.expression.places().size() == 1;
  const auto shown = [&](Index i) { return is_simple ? values(i, d + read[0]) : limit(values.row(i)); };
  std::vector<std::pair<double, Index>> slacks;
  for (Index i = 0; i < values.rows(); ++i) {
    bool kept = true;
    for (std::size_t other = 1; other < brief.criteria.size(); ++other)
      kept = kept && (other == c || brief.criteria[other](values.row(i)) <= 0);
    if ((kept || i == 0) && std::isfinite(limit(values.row(i)))) slacks.emplace_back(limit(values.row(i)), i);
  }
  std::sort(slacks.begin(), slacks.end());
  Series front{"the best attainable", Style::line, 0, {}, {}};
  double best = kInfinity, edge = kMissing;
  for (std::size_t k = 0; k < slacks.size(); ++k) {
    const auto [slack, i] = slacks[k];
    if (k > 0 && slack > 0 && slacks[k - 1].first <= 0)
      edge = std::lerp(shown(slacks[k - 1].second), shown(i),
                       slacks[k - 1].first / (slacks[k - 1].first - slack));
    // Far past the limit is of no interest, and would squeeze the rest.
    if (slacks[0].first < 0 && slack > -4 * slacks[0].first) break;
    const double value = objective(values.row(i));
    for (const double level : {best, value})
      if (std::isfinite(level) && (value < best || (level == best && k % 50 == 0))) {
        front.x.push_back(shown(i));
        front.y.push_back(objective.sign * level);
      }
    best = std::fmin(best, value);
  }
  Figure figure{fmt::format("trade-off-{}", c),
                fmt::format("{} against the limit {}", objective.text, limit.text),
                is_simple ? brief.models.responses.names()[read[0]] : "excess over the limit",
                objective.text,
                {front}};
  if (!front.y.empty())
    figure.series.push_back(
        {"the limit", Style::dashed, kBlack, {edge, edge}, {front.y.front(), front.y.back()}});
  figure.series.push_back(
      {brief.mark, Style::star, kOrange, {shown(0)}, {objective.sign * objective(values.row(0))}});
  return figure;
}

}  // namespace

std::string held_inputs(const Brief& brief, const std::vector<Index>& shown, std::size_t most) {
  std::vector<Index> others = brief.order;
  std::erase_if(others, [&](Index j) { return std::count(shown.begin(), shown.end(), j) > 0; });
  if (others.empty()) return "";
  const std::size_t unnamed = others.size() - std::min(most, others.size());
  others.resize(others.size() - unnamed);
  return fmt::format("The other inputs are held at {}{}.",
                     spoken_point({select(brief.models.domain.inputs, others)},
                                  Table(brief.base).select_columns(others).values()),
                     unnamed > 0 ? fmt::format(", and {} more", unnamed) : "");
}

Page::Section contour_maps(const Brief& brief) {
  Page::Section section{"The surface",
                        "Each map shows a predicted mean over two of the inputs that matter most. The "
                        "white squares are the points that were run, wherever their other inputs lie.",
                        {}};
  for (const Brief::Response& response : brief.responses) {
    const std::vector<Index>& order = response.order;
    // The first response that has a model gets a second and a third view.
    const bool is_main = &response == &*std::find_if(brief.responses.begin(), brief.responses.end(),
                                                     [](const auto& r) { return r.appraisal.has_value(); });
    for (const auto& [a, b] : {std::pair<std::size_t, std::size_t>(0, 1), {0, 2}, {1, 2}})
      if (b < order.size() && (b == 1 || is_main))
        section.figures.push_back(contour_map(brief, response, order[a], order[b]));
  }
  if (std::any_of(section.figures.begin(), section.figures.end(),
                  [](const Figure& figure) { return figure.relief && figure.relief->excluded.rows() > 0; }))
    section.note +=
        " The clear part is feasible; the hatched part is not allowed, or is predicted to break a limit or "
        "to fail.";
  return section;
}

Page::Section input_effects(const Brief& brief) {
  Page::Section section{"The effect of each input",
                        "Each figure moves one input, and shows the predicted mean with its 95% interval.",
                        {}};
  if (brief.order.size() > 1) section.note += " " + held_inputs(brief, {}, 30);
  const std::size_t each = std::clamp<std::size_t>(24 / brief.responses.size(), 3, 21);
  for (const Brief::Response& response : brief.responses) {
    const std::size_t first = section.figures.size();
    for (std::size_t k = 0; k < std::min(each, response.order.size()); ++k)
      if (response.appraisal || response.shares[response.order[k]] > 0)
        section.figures.push_back(effect(brief, response, response.order[k]));
    share_scale(std::span(section.figures).subspan(first));
  }
  return section;
}

Page::Section trade_offs(const Brief& brief, const PointSource& source) {
  Page::Section section{"What each limit costs",
                        "Each curve is the best objective that the fits predict as a limit is eased or "
                        "tightened, among the points that were run and two thousand others. These "
                        "predictions are less sure than the answer above.",
                        {}};
  if (brief.criteria.size() < 2) return section;
  const Domain& domain = brief.models.domain;
  const Observations& data = brief.models.data();
  const Support support(domain, *data.points);
  Table points(brief.marked);
  for (const Table& some :
       {data.points->select(shown_rows(data.size())).table(),
        domain.from_unit(source(2000, domain.dimension(), StreamAddress(0, Activity::analysis).stream()))})
    for (Index i = 0; i < some.rows(); ++i)
      if (domain.allows(some.row(i)) && support.remoteness(some.row(i)) <= 1 &&
          !brief.models.failures.flags(some.row(i)))
        points.append(some.row(i));
  const Table values = expected_values(brief.models, brief.criteria, points);
  for (std::size_t c = 1; c < brief.criteria.size(); ++c)
    section.figures.push_back(trade_off(brief, c, values));
  return section;
}

Page::Section diagnostics(const Brief& brief) {
  Page::Section section{"Diagnostics", "A good fit puts the points near the dashed line.", {}};
  if (brief.decision && brief.decision->progress.rows() > 1)
    section.figures.push_back({"progress",
                               "The search: the objective at its favourite point, as then estimated",
                               "runs",
                               brief.decision->objective,
                               {{"", Style::line_with_points, 0, brief.decision->progress.column(0),
                                 brief.decision->progress.column(1)}}});
  Sheet fits{"The fits",
             {"response", "model", "points", "held-out error", "noise", "explained", "intervals covered"},
             {},
             {}};
  std::vector<Brief::Response> all = brief.responses;
  all.insert(all.end(), brief.undrawn.begin(), brief.undrawn.end());
  for (std::size_t r = 0; r < all.size(); ++r) {
    const Brief::Response& response = all[r];
    if (!response.appraisal) continue;
    const Observations& data = response.appraisal->model->data();
    const Validation v = response.appraisal->verdict.validation.value_or(Validation());
    const auto percent = [](double share) {
      return std::isnan(share) ? "" : fmt::format("{:.0f}%", 100 * std::max(share, 0.0));
    };
    fits.rows.push_back({response.name, response.appraisal->model->metamodel().type,
                         std::to_string(data.size()), rounded_text(v.rmse, 2), rounded_text(v.noise, 2),
                         percent(v.r_squared), percent(v.coverage)});
    if (r >= brief.responses.size()) continue;
    fits.notes.push_back(response.appraisal->verdict.sentences);
    if (const Strings& notes = response.appraisal->summary.notes; !notes.empty())
      fits.notes.back() += " (Method: " + notes[0] + ".)";
    if (response.appraisal->effects)
      section.tables.emplace_back(*response.appraisal->effects).title =
          response.name + ". " + response.appraisal->effects->title;
    std::vector<Index> rows = indices(std::ssize(v.predicted));
    std::erase_if(rows, [&](Index i) { return std::isnan(v.predicted[i]); });
    rows = select(rows, shown_rows(std::ssize(rows)));
    if (rows.empty()) continue;
    const std::vector<double> seen = select(data.mean, rows),
                              ends{*std::min_element(seen.begin(), seen.end()),
                                   *std::max_element(seen.begin(), seen.end())};
    section.figures.push_back(
        {fmt::format("held-out-{}", response.number + 1),
         response.name + ": each point as predicted without it",
         "observed " + response.name,
         "predicted " + response.name,
         {{"", Style::dashed, -1, ends, ends}, {"", Style::points, 0, seen, select(v.predicted, rows)}}});
  }
  fits.drop_empty_columns();
  section.tables.insert(section.tables.begin(), fits);
  return section;
}

}  // namespace simsurf

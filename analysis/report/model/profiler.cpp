#include <algorithm>

#include <simsurf/analysis/questions/grids.hpp>
#include <simsurf/analysis/report/model/figures.hpp>

#include "report_scripts.hpp"

namespace simsurf {
namespace {

constexpr Index kFewestSteps = 7, kMostSteps = 61;

double grid_size(const Domain& domain, const std::vector<Index>& inputs, Index steps) {
  double size = 1;
  for (const Index j : inputs)
    size *= takes_every_step(domain.inputs[j], steps) ? domain.inputs[j].count() : double(steps);
  return size;
}

/// The base's own value takes the place of the nearest, so that the sliders can start there.
std::vector<double> stops_of(const Input& input, double base, Index steps, Index& start) {
  std::vector<double> values = steps_along(input, steps);
  for (std::size_t k = 1; k + 1 < values.size() && !input.is_discrete(); ++k)
    values[k] =
        parse_number(
            rounded_text(values[k],
                         std::clamp(4 + int(std::log10(std::abs(values[k]) / input.width() + 1)), 4, 15)))
            .value_or(values[k]);
  values.erase(std::unique(values.begin(), values.end()), values.end());
  start = std::min_element(values.begin(), values.end(),
                           [&](double a, double b) { return std::abs(a - base) < std::abs(b - base); }) -
          values.begin();
  values[start] = base;
  return values;
}

Json rounded(std::vector<double> values) {
  for (double& value : values) value = parse_number(rounded_text(value, 6)).value_or(kMissing);
  return values;
}

}  // namespace

/// The page holds every combination of the sliders' stops, so what it shows is what `predict` would say. That
/// bounds how many inputs can have a slider.
Page::Section profiler(const Brief& brief, Page& page) {
  const Domain& domain = brief.models.domain;
  // Past this many responses, each gets a coarser grid, so that the page grows no further.
  constexpr double kResponsesInFull = 8;
  const double most = (brief.models.data().size() > 1000 ? 2500 : 7000) *
                      std::min(kResponsesInFull / double(brief.responses.size()), 1.0);
  std::vector<Index> shown;
  for (const Index j : brief.order) {
    shown.push_back(j);
    if (shown.size() > 8 || grid_size(domain, shown, kFewestSteps) > most) shown.pop_back();
  }
  Index steps = kMostSteps;
  while (grid_size(domain, shown, steps) > most) --steps;

  Table points(brief.base);
  std::vector<Json> inputs, responses;
  for (const Index j : shown) {
    const Input& input = domain.inputs[j];
    Index start = 0;
    const std::vector<double> values = stops_of(input, brief.base[j], steps, start);
    Table more(0, domain.dimension());
    Strings labels;
    for (const double value : values) {
      labels.push_back(input.is_discrete() ? input.text(value) : rounded_text(value, 6));
      for (Index i = 0; i < points.rows(); ++i) {
        more.append(points.row(i));
        more(more.rows() - 1, j) = value;
      }
    }
    inputs.push_back(Json::object({{"name", input.name},
                                   {"values", values},
                                   {"labels", labels},
                                   {"start", double(start)},
                                   {"stride", double(points.rows())},
                                   {"categorical", double(input.is_categorical())},
                                   {"whole", double(input.is_whole())},
                                   {"log", double(input.log_scale)}}));
    points = std::move(more);
  }
  for (const Brief::Response& response : brief.responses) {
    const Prediction all = response.surface->predict(points);
    responses.push_back(
        Json::object({{"name", response.name},
                      {"mean", rounded(all.mean)},
                      {"lower", rounded(response.appraisal ? all.lower : std::vector<double>())},
                      {"upper", rounded(response.appraisal ? all.upper : std::vector<double>())}}));
  }
  std::string allowed;
  for (Index i = 0; i < points.rows(); ++i)
    allowed += domain.allows(points.row(i)) && !brief.models.failures.flags(points.row(i)) ? '1' : '0';
  page.script =
      fmt::format("const profile = {};\n{}",
                  Json::object({{"inputs", inputs}, {"responses", responses}, {"allowed", allowed}}).text(),
                  kProfilerScript);
  const std::string held = held_inputs(brief, shown, 200);
  return {"Try other settings",
          "Move a slider or choose a level, and every curve follows. Bands are 95% intervals for the mean. " +
              (held.empty() ? "No input is held fixed." : held),
          {},
          {},
          fmt::format("<style>{}</style><div id=\"profiler\"></div>", kProfilerStyle)};
}

}  // namespace simsurf

#include <algorithm>
#include <numbers>
#include <numeric>

#include <simsurf/analysis/scenarios/account.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf::scenarios {
namespace {

using Style = Series::Style;

constexpr int kGrey = -1, kBlue = 0, kRed = 1;
/// More curves than this in one figure cannot be told apart.
constexpr Index kCurvesInFigure = 6;
constexpr Index kDotsInFigure = 600, kMostDotsInRow = 200, kFewestDotsInRow = 20, kPointsInCurve = 400;
constexpr Index kPrecisionFigures = 9, kFewestRunsDrawn = 5;

Strings names_of(const Runs& runs) {
  Strings names;
  for (const Sample& sample : runs.samples) names.push_back(sample.name);
  return names;
}

void add_point(Series& series, double x, double y) {
  series.x.push_back(x);
  series.y.push_back(y);
}

/// A point with its interval, in a row of a sideways figure.
void add_estimate(Figure& figure, const Estimate& estimate, double row, int colour, Style style) {
  figure.series.push_back({"",
                           Style::whiskers,
                           colour,
                           {std::midpoint(estimate.lower, estimate.upper)},
                           {row},
                           {half_width(estimate)}});
  figure.series.push_back({"", style, colour, {estimate.mean}, {row}});
}

Figure forest(const Account& account, Index k) {
  const Runs& runs = account.runs;
  const std::string& name = runs.responses[k].name;
  Figure figure{fmt::format("difference-{}", k + 1), name, "difference in " + name, ""};
  figure.series.push_back({"", Style::dashed, kGrey, {0, 0}, {-1, double(runs.count())}});
  for (Index s = 0; s < runs.count(); ++s) {
    if (s == runs.baseline) continue;
    const Result& result = account.results[k][s];
    const int colour = result.change == Change::higher ? kRed : kBlue;
    add_estimate(figure, result.difference, double(figure.categories.size()),
                 result.is_clear() ? colour : kGrey, result.is_clear() ? Style::points : Style::open_points);
    figure.categories.push_back(runs.samples[s].name);
  }
  return figure;
}

std::vector<double> sorted_values(const Sample& sample, Index k) {
  std::vector<double> values = sample.values[k];
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  std::ranges::sort(values);
  return values;
}

Figure histogram(const Account& account, Index k) {
  constexpr double kMostBins = 30;
  const std::string& name = account.runs.responses[k].name;
  Figure figure{fmt::format("spread-{}", k + 1), name, name + " in one run", "runs"};
  const std::vector<double> values = sorted_values(account.runs.samples[0], k);
  if (values.empty() || values.front() == values.back()) return figure;
  const double range = values.back() - values.front();
  double width = range / std::min(std::ceil(std::sqrt(double(values.size()))), kMostBins),
         start = values.front();
  // Bins of whole numbers must each hold equally many of them.
  if (std::ranges::all_of(values, [](double value) { return value == std::floor(value); })) {
    width = std::ceil(width);
    start -= 0.5;
  }
  std::vector<double> counts(std::size_t(std::max(std::round((values.back() - start) / width + 0.49), 1.0)));
  for (const double value : values)
    ++counts[std::min(std::size_t((value - start) / width), counts.size() - 1)];
  Series outline{"", Style::line, kBlue, {}, {}}, fill{"", Style::band, kBlue, {}, {}};
  for (std::size_t bin = 0; bin < counts.size(); ++bin)
    for (const auto& [side, height] :
         {std::pair(0.0, 0.0), {0.0, counts[bin]}, {1.0, counts[bin]}, {1.0, 0.0}}) {
      add_point(outline, start + (double(bin) + side) * width, height);
      add_point(fill, outline.x.back(), height / 2);
    }
  fill.spread = fill.y;
  const double mean = account.results[k][0].mean.mean;
  figure.series = {fill, outline, {"mean", Style::dashed, kRed, {mean, mean}, {0, std::ranges::max(counts)}}};
  return figure;
}

Figure strips(const Account& account, Index k) {
  constexpr double kStripHeight = 0.6;
  const Runs& runs = account.runs;
  const std::string& name = runs.responses[k].name;
  Figure figure{fmt::format("spread-{}", k + 1), name, name + " in one run", ""};
  figure.categories = names_of(runs);
  Series dots{"runs", Style::open_points, kGrey, {}, {}}, means{"mean", Style::star, kRed, {}, {}};
  for (Index s = 0; s < runs.count(); ++s) {
    const std::vector<double> values = sorted_values(runs.samples[s], k);
    const Index n = std::ssize(values),
                shown =
                    std::min(n, std::clamp(kDotsInFigure / runs.count(), kFewestDotsInRow, kMostDotsInRow));
    // Steps of the golden ratio scatter neighbours over the strip's height.
    for (Index i = 0; i < shown; ++i)
      add_point(dots, values[i * (n - 1) / std::max<Index>(shown - 1, 1)],
                double(s) + kStripHeight * (std::fmod(double(i) * std::numbers::phi + 0.5, 1) - 0.5));
    add_point(means, account.results[k][s].mean.mean, double(s));
  }
  figure.series = {dots, means};
  return figure;
}

void add_curve(Figure& figure, const Curve& curve, double every, const std::string& name, int colour) {
  Series band{"", Style::band, colour, {}, {}}, line{name, Style::line, colour, {}, {}};
  const Index n = std::ssize(curve.means);
  for (Index k = 0; k < n; k += (n + kPointsInCurve - 1) / kPointsInCurve) {
    const Estimate& mean = curve.means[k];
    add_point(line, double(k) * every, mean.mean);
    add_point(band, line.x.back(), std::midpoint(mean.lower, mean.upper));
    band.spread.push_back(half_width(mean));
  }
  figure.series.insert(figure.series.end(), {band, line});
}

std::vector<Figure> curve_figures(const Account& account, Index t) {
  const Runs& runs = account.runs;
  const Timeline& timeline = runs.timelines[t];
  std::vector<Figure> figures;
  std::vector<double> span;
  int colour = 0;
  for (Index s = 0; s < runs.count(); ++s) {
    for (const Estimate& mean : account.curves[t][s].means)
      span.insert(span.end(), {mean.lower, mean.mean, mean.upper});
    if (s == runs.baseline && runs.count() > 1) continue;
    if (figures.empty() || colour == kCurvesInFigure - 1) {
      colour = 0;
      figures.push_back(
          {fmt::format("series-{}-{}", t + 1, figures.size() + 1), timeline.name, "time", timeline.name});
      if (runs.count() > 1)
        add_curve(figures.back(), account.curves[t][runs.baseline], timeline.every,
                  runs.samples[runs.baseline].name, kGrey);
    }
    add_curve(figures.back(), account.curves[t][s], timeline.every,
              runs.count() > 1 ? runs.samples[s].name : "", colour++);
  }
  std::erase_if(span, [](double value) { return !std::isfinite(value); });
  if (span.empty()) return {};
  for (Figure& figure : figures) figure.y_span = {std::ranges::min(span), std::ranges::max(span)};
  return figures;
}

/// Of the scenario that needs the longest warm-up.
Figure warm_up_figure(const Account& account, Index t) {
  const std::vector<Curve>& curves = account.curves[t];
  const auto slowest = std::ranges::max_element(curves, {}, [](const Curve& curve) {
    return curve.warm_up.times.empty() ? -1 : std::fmin(curve.warm_up.suggested, kInfinity);
  });
  const WarmUp& warm_up = slowest->warm_up;
  const std::string place =
      curves.size() > 1 ? " in " + account.runs.samples[slowest - curves.begin()].label : "";
  Figure figure{fmt::format("warm-up-{}", t + 1), "The warm-up of " + account.runs.timelines[t].name + place,
                "time dropped from the start", "MSER statistic"};
  if (warm_up.errors.empty()) return figure;
  figure.log_y = std::ranges::min(warm_up.errors) > 0;
  figure.series = {
      {"", Style::line, kBlue, warm_up.times, warm_up.errors},
      {"suggested warm-up", Style::star, kRed, {warm_up.suggested}, {std::ranges::min(warm_up.errors)}}};
  return figure;
}

Figure precision_figure(const Account& account, Index k) {
  constexpr double kStep = 1.5;
  const Runs& runs = account.runs;
  const bool is_asked = account.precision && std::ranges::count(account.precision->responses, k) > 0;
  const bool is_relative = is_asked && account.precision->is_relative;
  const std::string& name = runs.responses[k].name;
  Figure figure{fmt::format("precision-{}", k + 1), name, "replications",
                is_relative ? "half-width, % of the mean" : "half-width"};
  figure.log_x = figure.log_y = true;
  Series means{"means", Style::line_with_points, kBlue, {}, {}},
      gaps{"differences", Style::line_with_points, kRed, {}, {}};
  for (Index n = runs.most_runs(); n >= kFewestRunsDrawn; n = Index(double(n) / kStep)) {
    const Results results = n == runs.most_runs() ? account.results[k] : compare(runs, k, n);
    const auto unit = [&](const Result& result) {
      return is_relative ? std::abs(result.mean.mean) / 100 : 1;
    };
    add_point(means, double(n), kMissing);
    add_point(gaps, double(n), kMissing);
    for (const Result& result : results) {
      means.y.back() = std::fmax(means.y.back(), half_width(result.mean) / unit(result));
      gaps.y.back() = std::fmax(gaps.y.back(), half_width(result.difference) / unit(results[runs.baseline]));
    }
  }
  figure.series = {means, gaps};
  if (is_asked && !means.x.empty()) {
    const double wanted = account.precision->half_width * (is_relative ? 100 : 1);
    figure.series.push_back(
        {"wanted", Style::dashed, kGrey, {means.x.back(), means.x.front()}, {wanted, wanted}});
  }
  return figure;
}

}  // namespace

std::vector<Page::Section> Account::sections() const {
  const bool is_alone = runs.count() == 1;
  Page::Section differences{
      "Differences from " + runs.samples[runs.baseline].label,
      "Each line is the interval of a difference. One that crosses zero is grey: these runs cannot tell that "
      "scenario from the baseline.",
      {},
      {overview()}};
  Page::Section spread{"From run to run",
                       is_alone
                           ? "How much single runs differ."
                           : "How much single runs differ. Of many runs, the dots are evenly spaced ranks, "
                             "with the lowest and the highest.",
                       {}};
  Page::Section series{
      "Over time",
      "The mean over the runs, with its 95% interval at each time. MSER suggests the warm-up "
      "after which the rest of the curve gives the most precise mean.",
      {}};
  Page::Section narrowing{
      "Precision against replications",
      fmt::format("Half the width of {} interval, as it stood after fewer runs. It takes about "
                  "four times the runs to halve it.",
                  is_alone ? "the" : "the widest"),
      {}};
  for (const Index k : order) {
    const Response::Kind kind = runs.responses[k].kind;
    if (std::ranges::count(results[k], Change::same, &Result::change) < runs.count() - 1)
      differences.figures.push_back(forest(*this, k));
    if (kind == Response::Kind::random) spread.figures.push_back((is_alone ? histogram : strips)(*this, k));
    if (kind != Response::Kind::exact && std::ssize(narrowing.figures) < kPrecisionFigures)
      narrowing.figures.push_back(precision_figure(*this, k));
  }
  for (Index t = 0; t < std::ssize(curves); ++t) {
    std::ranges::move(curve_figures(*this, t), std::back_inserter(series.figures));
    series.figures.push_back(warm_up_figure(*this, t));
  }
  return {differences, spread, series, narrowing};
}

Page Account::page(const std::string& title, const Strings& all_warnings) const {
  return {.title = title, .tables = {}, .sections = sections(), .warnings = all_warnings, .lead = summary()};
}

}  // namespace simsurf::scenarios

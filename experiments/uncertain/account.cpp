#include <algorithm>

#include <simsurf/analysis/report/phrases.hpp>
#include <simsurf/analysis/uncertainty/failing_region.hpp>
#include <simsurf/analysis/uncertainty/variance_shares.hpp>
#include <simsurf/experiments/strategies/confirm/estimator.hpp>
#include <simsurf/experiments/uncertain/account.hpp>
#include <simsurf/experiments/uncertain/uncertain_inputs.hpp>

namespace simsurf {
namespace {

constexpr std::size_t kMostPlaces = 12, kMostRunsExplained = 4000, kMostRunsPlotted = 800;
/// Of the summary; the report has all.
constexpr std::size_t kMostResponsesSpoken = 3, kMostSourcesSpoken = 4;
constexpr double kLeastShareSpoken = 0.005, kShareConfidence = 0.95;

std::string whole_percent(double share) { return fmt::format("{:.0f}%", 100 * share); }

struct Source {
  std::string name;
  Estimate share;
};

class UncertaintyAccount {
 public:
  UncertaintyAccount(const StudySpec& spec, const RunLog& log)
      : spec_(spec), log_(log), drawn_(spec.uncertain->domain()) {}

  Finding at(const std::vector<Index>& points) {
    for (const Index point : points) explain_variance(point, point == points[0]);
    if (!exact_.rows.empty()) {
      finding_.tables["uncertainty.csv"] = exact_;
      finding_.sections.push_back({"Where the variance comes from",
                                   join(finding_.remarks, " ") + " " + shares_note(),
                                   figures_,
                                   {shown_}});
    }
    if (spec_.goal) explain_limits(points[0]);
    return finding_;
  }

 private:
  /// In the order that Evidence gives them.
  std::vector<Index> rows_at(Index point) const {
    std::vector<Index> rows;
    for (const RunLog::Block& block : log_.blocks())
      for (Index r = 0; r < block.last - block.first && block.point == point; ++r)
        rows.push_back(block.row + r);
    rows.resize(std::min(rows.size(), kMostRunsExplained));
    return rows;
  }

  std::string place_of(Index point) const { return spec_.spoken_place(log_.points().row(point)); }

  std::string shares_note() const {
    return fmt::format(
        "Runs with the same settings differ. An input's share is the part of their variance that would go if "
        "that input were known. {}{} The intervals have 95% confidence.",
        spec_.has_own_noise
            ? "The model's own noise is what a smooth function of the uncertain inputs leaves."
            : "The model has no noise of its own.",
        spec_.uncertain->are_linked() ? " Inputs from one file move together, and divide what they have in "
                                        "common, so the shares need not add up to 100%."
                                      : "");
  }

  std::vector<Source> sources_of(const VarianceShares& shares) const {
    std::vector<Source> sources;
    for (Index j = 0; j < drawn_.dimension(); ++j)
      sources.push_back({drawn_.inputs[j].name, shares.inputs[j]});
    const Estimate &together = shares.together, &rest = shares.rest;
    if (spec_.has_own_noise) sources.push_back({"the model's own noise", rest});
    if (drawn_.dimension() > 1)
      sources.push_back(
          {"the inputs together", spec_.has_own_noise
                                      ? together
                                      : Estimate{std::min(together.mean + rest.mean, 1.0), together.lower,
                                                 std::min(together.upper + rest.upper, 1.0)}});
    else if (!spec_.has_own_noise)
      sources[0].share = Estimate::exactly(1);
    std::ranges::stable_sort(sources, std::greater(), [](const Source& source) { return source.share.mean; });
    return sources;
  }

  void explain_variance(Index point, bool leads) {
    const std::vector<Index> rows = rows_at(point);
    if (std::ssize(rows) < runs_for_shares(drawn_)) {
      if (leads)
        finding_.remarks.push_back(fmt::format(
            "To say how much each uncertain input matters takes {} runs at one point, and there are {}.",
            runs_for_shares(drawn_), rows.size()));
      return;
    }
    for (Index k = 0; k < spec_.responses.size(); ++k) {
      if (spec_.responses.is_exact(k)) continue;
      Table draws(0, drawn_.dimension());
      std::vector<double> values;
      for (const Index row : rows) {
        if (!std::isfinite(log_.values(row)[k])) continue;
        draws.append(log_.draws(row));
        values.push_back(log_.values(row)[k]);
      }
      const std::string& name = spec_.responses.names()[k];
      const std::optional<VarianceShares> shares = variance_shares(drawn_, draws, values, kShareConfidence);
      if (!shares) {
        shown_.notes.push_back(
            fmt::format("At {}, {} never varied, or too few runs gave it.", place_of(point), name));
        continue;
      }
      const std::vector<Source> sources = sources_of(*shares);
      tabulate(point, name, sources);
      if (leads) speak(point, k, sources, draws.rows());
    }
  }

  void tabulate(Index point, const std::string& response, const std::vector<Source>& sources) {
    for (const auto& [source, share] : sources) {
      exact_.rows.push_back({place_of(point), response, source, exact_text(share.mean),
                             exact_text(share.lower), exact_text(share.upper)});
      shown_.rows.push_back({place_of(point), response, source, whole_percent(share.mean),
                             whole_percent(share.lower) + " to " + whole_percent(share.upper)});
    }
  }

  bool is_asked_about(Index response) const {
    return !spec_.goal || std::ranges::any_of(spec_.goal->all_criteria(), [&](const Criterion& criterion) {
      return std::ranges::count(criterion.responses(spec_.domain.dimension()), response) > 0;
    });
  }

  void speak(Index point, Index response, const std::vector<Source>& sources, Index runs) {
    const std::string& name = spec_.responses.names()[response];
    Figure figure{fmt::format("variance-{}", response), fmt::format("{}, at {}", name, place_of(point)),
                  "share of the variance (%)", ""};
    Series bars{"", Series::Style::bars, 0, {}, {}}, whiskers{"", Series::Style::whiskers, -1, {}, {}};
    Strings parts;
    for (const auto& [source, share] : sources) {
      bars.x.push_back(100 * share.mean);
      bars.y.push_back(double(figure.categories.size()));
      whiskers.x.push_back(50 * (share.lower + share.upper));
      whiskers.spread.push_back(50 * (share.upper - share.lower));
      figure.categories.push_back(source);
      if (parts.size() < kMostSourcesSpoken && share.mean >= kLeastShareSpoken)
        parts.push_back(fmt::format("{} for {} ({} to {})", source, whole_percent(share.mean),
                                    whole_percent(share.lower), whole_percent(share.upper)));
    }
    whiskers.y = bars.y;
    figure.series = {bars, whiskers};
    figures_.push_back(std::move(figure));
    if (is_asked_about(response) && finding_.remarks.size() < kMostResponsesSpoken)
      finding_.remarks.push_back(fmt::format("The variance of {}, over all {} runs at {}, is owed to {}.",
                                             name, runs, place_of(point), listed(parts)));
  }

  void explain_limits(Index point) {
    const search::Evidence evidence(spec_, *spec_.goal, log_);
    const search::Sample sample = evidence.at(point);
    const std::vector<Index> rows = rows_at(point);
    Page::Section section{
        "Where the limits fail",
        fmt::format("Each mark is one run at {}. A limit on a mean can be met although some "
                    "runs go beyond it.",
                    place_of(point)),
        {}};
    for (Index c = 1; c < evidence.criteria(); ++c) {
      Table draws(0, drawn_.dimension());
      std::vector<bool> broken;
      for (std::size_t r = 0; r < rows.size() && !evidence.is_exact(c); ++r) {
        if (std::isnan(sample.values[c][r])) continue;
        draws.append(log_.draws(rows[r]));
        broken.push_back(sample.values[c][r] > 0);
      }
      const Index breaks = std::ranges::count(broken, true);
      if (broken.empty() || (breaks == 0 && evidence.is_failure_rate(c))) continue;
      const std::string event =
          evidence.is_failure_rate(c) ? "failed" : "went against the limit " + spec_.goal->criteria[c].text;
      const FailingRegion region = FailingRegion::find(
          drawn_, draws, broken, StreamAddress(spec_.seed, Activity::analysis).stream(0, c));
      finding_.remarks.push_back(fmt::format("Of the {} runs there, {} {}.{}", draws.rows(),
                                             breaks > 0 ? std::to_string(breaks) : "none", event,
                                             breaks > 0 ? pattern_of(region, draws.rows(), breaks) : ""));
      section.note += " " + finding_.remarks.back();
      section.figures.push_back(
          map_of(region, draws, broken, fmt::format("limit-{}", c), "Runs that " + event));
    }
    finding_.sections.push_back(std::move(section));
  }

  std::string pattern_of(const FailingRegion& region, Index runs, Index breaks) const {
    if (region.conditions.empty()) return " Those runs show no pattern in the uncertain inputs.";
    return fmt::format(
        " That happens most where {}: in {} of the {} runs with such draws, against {} of the other {}.",
        region.spoken(drawn_), region.broken, region.runs, breaks - region.broken, runs - region.runs);
  }

  /// Over the inputs that the region names, then any others. With one input, the runs' order is the height.
  Figure map_of(const FailingRegion& region, const Table& draws, const std::vector<bool>& broken,
                const std::string& file, const std::string& caption) const {
    std::vector<Index> axes;
    for (const FailingRegion::Condition& condition : region.conditions) axes.push_back(condition.input);
    for (Index j = 0; j < drawn_.dimension(); ++j) axes.push_back(j);
    const Index across = axes[0];
    std::erase(axes, across);
    Figure figure{file, caption, drawn_.inputs[across].name,
                  axes.empty() ? "run" : drawn_.inputs[axes[0]].name};
    figure.series = {{"the others", Series::Style::open_points, -1, {}, {}},
                     {"these runs", Series::Style::points, 1, {}, {}}};
    const auto shown = [&](Index i, Index j, Ticks& ticks) {
      const Input& input = drawn_.inputs[j];
      if (input.is_categorical()) ticks = ticks_of(input);
      return input.is_categorical() ? input.to_unit(draws(i, j)) : draws(i, j);
    };
    for (Index i = 0; i < std::min<Index>(draws.rows(), kMostRunsPlotted); ++i) {
      Series& series = figure.series[broken[i] ? 1 : 0];
      series.x.push_back(shown(i, across, figure.x_ticks));
      series.y.push_back(axes.empty() ? double(i + 1) : shown(i, axes[0], figure.y_ticks));
    }
    return figure;
  }

  const StudySpec& spec_;
  const RunLog& log_;
  const Domain& drawn_;
  Finding finding_;
  std::vector<Figure> figures_;
  Sheet exact_{"", {"place", "response", "source", "share", "lower", "upper"}, {}, {}};
  Sheet shown_{"Shares of the variance", {"at", "response", "source", "share", "95% interval"}, {}, {}};
};

/// Of the points with the most runs, the nearest to the middle.
Index middle_of_design(const StudySpec& spec, const RunLog& log) {
  std::vector<Index> runs(log.points().rows());
  for (const RunLog::Block& block : log.blocks()) runs[block.point] += block.last - block.first;
  const std::vector<double> centre = spec.domain.centre();
  return std::ranges::min(indices(std::ssize(runs)), {}, [&](Index i) {
    return std::pair(-runs[i], search::squared_distance(spec.domain, log.points().row(i), centre));
  });
}

}  // namespace

Finding account_of_uncertainty(const StudySpec& spec, const RunLog& log, Point answer) {
  std::vector<Index> points;
  const auto add = [&](Index point) {
    if (point >= 0 && points.size() < kMostPlaces && std::ranges::count(points, point) == 0)
      points.push_back(point);
  };
  if (!answer.empty()) add(log.find(answer));
  if (!spec.scenarios.empty() && spec.compared) add(spec.compared->points[spec.compared->baseline]);
  for (const Scenario& scenario : spec.scenarios) add(scenario.point);
  if (points.empty()) add(middle_of_design(spec, log));
  return UncertaintyAccount(spec, log).at(points);
}

}  // namespace simsurf

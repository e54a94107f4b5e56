#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/experiments/strategies/front/objectives.hpp>
#include <simsurf/experiments/strategies/optimise/exact_runs.hpp>
#include <simsurf/experiments/strategies/optimise/proposals.hpp>

namespace simsurf::front {
namespace {

/// A fit's time grows with the cube of its values. Beyond these, it takes the latest and some of the rest.
constexpr Index kMostFitted = 360;

void append_rows(Table& table, const Table& more) {
  for (Index i = 0; i < more.rows(); ++i) table.append(more.row(i));
}

search::Warp scale_for(const search::Evidence& evidence) {
  constexpr std::size_t kFirstSamples = 40;
  // The ratio of the upper decile to the lower that calls for a log scale, which then reaches this far below.
  constexpr double kWideRatio = 300, kBelowFirst = 0.01;
  std::vector<double> sizes;
  for (const search::Sample& sample : evidence.samples())
    if (const double mean = Tally(sample.known(0)).mean();
        std::isfinite(mean) && sizes.size() < kFirstSamples)
      sizes.push_back(std::abs(mean));
  if (sizes.empty()) return {};
  const double low = search::lower_quantile(sizes, 0.1), high = search::lower_quantile(sizes, 0.9);
  return low > 0 && high > kWideRatio * low ? search::Warp{0, kBelowFirst * low} : search::Warp{};
}

/// Otherwise a surrogate works the objective out from its formula.
bool is_fitted(const search::Evidence& evidence) {
  return !evidence.is_exact(0) && !evidence.aims_at_target(0);
}

/// The sample's mean moves to the scale, and its runs keep their places about it.
void rescale(search::Sample& sample, const search::Warp& scale) {
  const double mean = Tally(sample.known(0)).mean();
  for (double& value : sample.values[0]) value = scale(mean) + scale.slope(mean) * (value - mean);
}

}  // namespace

Objectives::Objectives(const StudySpec& spec, const Goal& goal, const RunLog& log) : goals_{goal} {
  for (const Criterion& objective : goal.others) {
    Goal& own = goals_.emplace_back(goal);
    own.criteria = {objective};
    // Whether the model has noise is then judged alike for all.
    own.others = goal.all_criteria();
  }
  for (const Goal& own : goals_) scales_.push_back(scale_for(evidence_.emplace_back(spec, own, log)));
}

std::pair<std::vector<Index>, Table> Objectives::feasible_runs() const {
  const search::ExactRuns runs(evidence());
  std::vector<Index> points;
  Table values(0, size());
  for (Index rank = 0; rank < runs.size() && std::isfinite(runs.objective(rank)); ++rank) {
    const Index point = runs.sample(rank).point;
    std::vector<double> row;
    for (Index k = 0; k < size(); ++k) row.push_back(scale(k)(evidence(k).at(point).values[0][0]));
    if (!view(row).allFinite()) continue;
    points.push_back(point);
    values.append(row);
  }
  return {points, values};
}

void Forecast::append(const Forecast& more) {
  append_rows(x, more.x);
  append_rows(means, more.means);
  append_rows(sds, more.sds);
  chances.insert(chances.end(), more.chances.begin(), more.chances.end());
}

Forecast Forecast::of(const std::vector<Index>& rows) const {
  return {x.select_rows(rows), means.select_rows(rows), sds.select_rows(rows), select(chances, rows)};
}

FrontSurrogates::FrontSurrogates(const Objectives& objectives, Memory& memory, Stream stream)
    : objectives_(objectives), surrogates_(objectives.size()) {
  memory.resize(objectives.size());
  parallel_for(objectives.size(), [&](Index k) {
    const std::vector<search::Sample> all = objectives.evidence(k).samples();
    const Index older = std::max<Index>(std::ssize(all) - kMostFitted / 2, 0);
    std::vector<Index> kept = sample(older, kMostFitted / 2, stream);
    for (Index i = older; i < std::ssize(all); ++i) kept.push_back(i);
    std::vector<search::Sample> samples = select(all, kept);
    for (search::Sample& own : samples)
      if (is_fitted(objectives.evidence(k))) rescale(own, objectives.scale(k));
    surrogates_[k] = std::make_unique<const search::Surrogates>(objectives.evidence(k), samples, samples,
                                                                memory[k], false);
  });
}

double FrontSurrogates::value_of(Index objective, double fitted) const {
  const double value = surrogates_[objective]->objective(fitted);
  return is_fitted(objectives_.evidence(objective)) ? value : objectives_.scale(objective)(value);
}

Forecast FrontSurrogates::expected(const Table& x) const {
  // The surrogates' scale compresses high values. Only the low side can gain, so its spread is the one taken.
  constexpr double kLowSide = 2;
  Forecast forecast{x, Table(x.rows(), objectives_.size()), Table(x.rows(), objectives_.size()),
                    std::vector(x.rows(), 1.0)};
  for (Index k = 0; k < objectives_.size() && x.rows() > 0; ++k) {
    const search::Surrogates& own = *surrogates_[k];
    const Matrix means = own.means(x), sds = own.sds(x);
    const Vector survivals = own.survivals(x);
    for (Index i = 0; i < x.rows(); ++i) {
      forecast.means(i, k) = value_of(k, means(i, 0));
      forecast.sds(i, k) =
          (forecast.means(i, k) - value_of(k, means(i, 0) - kLowSide * sds(i, 0))) / kLowSide;
      forecast.chances[i] *=
          std::isfinite(forecast.means(i, k)) ? search::weight_of_survival(survivals(i)) : 0;
      for (Index c = 1; c < own.criteria() && k == 0; ++c)
        forecast.chances[i] *= search::chance_kept(means(i, c), sds(i, c));
    }
  }
  return forecast;
}

Forecast FrontSurrogates::cautious(const Table& x, double checks) const {
  Forecast forecast{x, Table(x.rows(), objectives_.size()), Table(x.rows(), objectives_.size()),
                    std::vector(x.rows(), 1.0)};
  for (Index k = 0; k < objectives_.size() && x.rows() > 0; ++k) {
    const Table values = surrogates_[k]->cautious(x, checks);
    for (Index i = 0; i < x.rows(); ++i) {
      forecast.means(i, k) = value_of(k, values(i, 0));
      if (!std::isfinite(forecast.means(i, k)) || !(std::ranges::max(values.row(i).subspan(1)) <= 0))
        forecast.chances[i] = 0;
    }
  }
  return forecast;
}

Index FrontSurrogates::nearest_miss(const Table& x) const {
  return search::ranked(to_table(surrogates_[0]->means(x)))[0];
}

std::optional<Index> FrontSurrogates::outlier() const {
  double worst = 3;  // standard deviations
  std::optional<Index> found;
  for (const auto& own : surrogates_)
    for (Index c = 0; c < own->criteria(); ++c) {
      const Vector errors = own->emulator(c) != nullptr ? own->emulator(c)->held_out_errors() : Vector();
      for (Index i = 0; i < errors.size(); ++i)
        if (const Index point = own->fitted_points(c)[i];
            std::abs(errors(i)) > worst && objectives_.evidence().repeats().can_repeat(point))
          std::tie(worst, found) = std::pair(std::abs(errors(i)), point);
    }
  return found;
}

}  // namespace simsurf::front

#include <algorithm>
#include <queue>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/strategies/front/candidates.hpp>
#include <simsurf/experiments/strategies/front/hypervolume.hpp>

namespace simsurf::front {
namespace {

constexpr Index kScattered = 200, kOffspring = 200, kParents = 24;
/// The generations of candidates, and one more for each so many inputs.
constexpr Index kLeastGenerations = 3, kInputsPerGeneration = 3, kMostGenerations = 9;
/// A point that is chosen is taken to turn out so many standard deviations better than expected.
constexpr double kHopedSds = 1.5;
/// A point that was run counts as part of the front if it keeps the limits with this chance.
constexpr double kLikelyKept = 0.7;
/// The reference lies beyond the front by one of these parts of its range. A wide margin extends its ends.
constexpr std::array kSearchMargins{0.1, 0.25, 0.8};
constexpr double kAnswerMargin = 0.15;

Table points_run(const Objectives& objectives) { return objectives.evidence().log().points(); }

std::vector<Index> rows_likely_kept(const Forecast& forecast) {
  std::vector<Index> rows = indices(forecast.x.rows());
  std::erase_if(rows, [&](Index i) { return !(forecast.chances[i] >= kLikelyKept); });
  return rows;
}

Forecast front_in(const Forecast& forecast) {
  const Forecast kept = forecast.of(rows_likely_kept(forecast));
  return kept.of(unbeaten(kept.means));
}

/// Without noise the runs speak for themselves.
Forecast front_so_far(const Objectives& objectives, const Forecast& known) {
  if (!objectives.is_deterministic()) return front_in(known);
  const auto [points, values] = objectives.feasible_runs();
  const std::vector<Index> rows = unbeaten(values);
  Forecast front = known.of(select(points, rows));
  front.means = values.select_rows(rows);
  return front;
}

/// A front that has shrunk to a few points has too little range, so the spread of the better runs stands in.
std::vector<double> search_reference(const Table& front, const Table& all, double margin) {
  constexpr Index kPointsForRange = 5;
  const Table fair = front.select_rows(fair_trades(front));
  std::vector<double> reference = reference_beyond(fair.rows() > 0 ? fair : all, margin);
  for (Index k = 0; k < all.columns() && fair.rows() > 0 && fair.rows() < kPointsForRange; ++k) {
    std::vector<double> values = all.column(k);
    std::erase_if(values, [](double value) { return !std::isfinite(value); });
    if (values.empty()) continue;
    const double worst = std::ranges::max(fair.column(k));
    reference[k] =
        std::max(reference[k], worst + margin * std::abs(search::lower_quantile(values, 0.5) - worst));
  }
  return reference;
}

void add_hoped(const Forecast& forecast, Index row, OpenRegion& open) {
  const Vector hoped = view(forecast.means.row(row)) - kHopedSds * view(forecast.sds.row(row));
  if (hoped.allFinite()) open.add(as_point(hoped));
}

/// The rows with the most gain, one after another. A gain can only fall, so few need working out again.
std::vector<Index> most_gaining(const Forecast& pool, OpenRegion open, Index count) {
  const auto worth = [&](Index i) {
    const double gain =
        pool.chances[i] > 0 ? pool.chances[i] * open.gain(pool.means.row(i), pool.sds.row(i)) : 0;
    return std::isfinite(gain) ? gain : 0;
  };
  std::priority_queue<std::pair<double, Index>> queue;
  for (Index i = 0; i < pool.x.rows(); ++i) queue.emplace(worth(i), i);
  std::vector<Index> chosen;
  std::set<std::vector<double>> taken;
  while (!queue.empty() && std::ssize(chosen) < count) {
    const Index row = queue.top().second;
    queue.pop();
    if (const double now = worth(row); !queue.empty() && now < queue.top().first) {
      queue.emplace(now, row);
    } else if (taken.insert(Table(pool.x.row(row)).values()).second) {
      chosen.push_back(row);
      add_hoped(pool, row, open);
    }
  }
  return chosen;
}

/// Points around the parents, on lines through two of them, and with some inputs from each of two.
Table offspring_of(const search::FeasibleRegion& feasible, const Table& parents, const Table& mates,
                   Stream& stream) {
  constexpr double kOvershoot = 0.5;
  const Domain& domain = feasible.domain;
  const Table own = domain.to_unit(parents), others = domain.to_unit(mates);
  Table unit(0, domain.dimension());
  search::add_around(domain, parents, kOffspring / 2, unit, stream);
  for (Index k = 0; k < kOffspring / 2 && parents.rows() > 0; ++k) {
    unit.append(own.row(k % own.rows()));
    const Point mate = k % 3 == 0 || others.rows() == 0 ? own.row(stream.below(own.rows()))
                                                        : others.row(stream.below(others.rows()));
    const double along = std::lerp(-kOvershoot, 1.0, stream.uniform());
    const bool mixes = stream.uniform() < 0.5;
    for (Index j = 0; j < domain.dimension(); ++j) {
      double& u = unit(unit.rows() - 1, j);
      const double part = mixes || domain.inputs[j].is_categorical() ? double(stream.uniform() < 0.5) : along;
      u = std::clamp(std::lerp(u, mate[j], part), 0.0, 1.0);
    }
  }
  return feasible.settle(unit);
}

/// Breeds candidates from the `seeds`, and from those that `leaders` picks in each generation.
template <class Predict, class Leaders>
Forecast bred(const search::FeasibleRegion& feasible, const Table& seeds, Predict predict, Leaders leaders,
              Stream& stream) {
  Forecast pool = predict(feasible.settle(feasible.anywhere(kScattered, stream)));
  pool.append(predict(feasible.settle(feasible.domain.to_unit(seeds))));
  pool.append(
      predict(offspring_of(feasible, seeds.select_rows(permutation(seeds.rows(), stream)), seeds, stream)));
  const Index generations =
      std::min(kLeastGenerations + feasible.domain.dimension() / kInputsPerGeneration, kMostGenerations);
  for (Index generation = 0; generation < generations; ++generation)
    pool.append(predict(offspring_of(feasible, pool.x.select_rows(leaders(pool)), seeds, stream)));
  return pool;
}

}  // namespace

std::vector<double> reference_beyond(const Table& values, double margin) {
  constexpr double kLeastRange = 1e-9;
  std::vector<double> reference;
  for (Index k = 0; k < values.columns(); ++k) {
    double least = kInfinity, most = -kInfinity;
    for (const double value : values.column(k))
      if (std::isfinite(value))
        std::tie(least, most) = std::pair(std::min(least, value), std::max(most, value));
    reference.push_back(most + margin * (most > least ? most - least : kLeastRange * (std::abs(most) + 1)));
  }
  return reference;
}

Table next_points(const Objectives& objectives, const FrontSurrogates& surrogates,
                  const search::FeasibleRegion& feasible, const Table& pending, Index count, Stream stream) {
  const Forecast known = surrogates.expected(points_run(objectives)), front = front_so_far(objectives, known),
                 awaited = surrogates.expected(pending);
  OpenRegion open(
      search_reference(front.means, known.means, kSearchMargins[stream.below(std::ssize(kSearchMargins))]));
  for (Index i = 0; i < front.means.rows(); ++i) open.add(front.means.row(i));
  for (Index i = 0; i < pending.rows(); ++i) add_hoped(awaited, i, open);
  const Table seeds = front.x.rows() > 0 ? front.x.select_rows(fair_trades(front.means))
                                         : Table(known.x.row(surrogates.nearest_miss(known.x)));
  const Forecast pool = bred(
      feasible, seeds, [&](const Table& x) { return surrogates.expected(x); },
      [&](const Forecast& so_far) { return most_gaining(so_far, open, std::max(count, kParents)); }, stream);
  return pool.x.select_rows(most_gaining(pool, open, count));
}

Table favoured_front(const Objectives& objectives, const FrontSurrogates& surrogates,
                     const search::FeasibleRegion& feasible, Index count, Index checks, Stream stream) {
  const auto with_margins = [&](const Table& x) { return surrogates.cautious(x, double(checks)); };
  const Table known = points_run(objectives), seeds = front_in(surrogates.expected(known)).x;
  const auto best_of = [&](const Forecast& pool, Index most) {
    std::vector<Index> kept = rows_likely_kept(pool);
    kept = select(kept, fair_trades(pool.means.select_rows(kept)));
    const Table front = pool.means.select_rows(kept);
    return select(kept, best_subset(front, most, reference_beyond(front, kAnswerMargin)));
  };
  const Forecast pool = bred(
      feasible, seeds, with_margins,
      [&](const Forecast& so_far) { return best_of(so_far, std::max(count, kParents)); }, stream);
  if (const std::vector<Index> rows = best_of(pool, count); !rows.empty()) return pool.x.select_rows(rows);
  // No point has room for the margins, so the check must decide.
  const Forecast likely = surrogates.expected(seeds);
  return seeds.rows() > 0 ? seeds.select_rows(best_of(likely, count))
                          : Table(known.row(surrogates.nearest_miss(known)));
}

}  // namespace simsurf::front

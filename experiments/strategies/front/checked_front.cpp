#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/strategies/confirm/estimator.hpp>
#include <simsurf/experiments/strategies/confirm/judgement.hpp>
#include <simsurf/experiments/strategies/front/candidates.hpp>
#include <simsurf/experiments/strategies/front/checked_front.hpp>
#include <simsurf/experiments/strategies/front/hypervolume.hpp>
#include <simsurf/experiments/strategies/optimise/exact_runs.hpp>

namespace simsurf::front {
namespace {

constexpr Index kMostExactPoints = 1000;
constexpr double kExactMargin = 0.1;
/// With fewer pairs, equal or nearly equal differences may be luck.
constexpr std::size_t kLeastPairs = 10;

std::vector<Index> exact_front(const Objectives& objectives) {
  const auto [points, values] = objectives.feasible_runs();
  const Table front = values.select_rows(unbeaten(values));
  return select(points,
                best_subset(values, objectives.evidence().goal().front_points.value_or(kMostExactPoints),
                            reference_beyond(front, kExactMargin)));
}

Index most_balanced(const Table& values) {
  const Array best = view(values).colwise().minCoeff(),
              ranges = view(values).colwise().maxCoeff().transpose().array() - best;
  return std::ranges::min(indices(values.rows()), {}, [&](Index i) {
    return (ranges > 0).select((view(values.row(i)).array() - best) / ranges, 0).square().sum();
  });
}

bool reads_only_means(const search::Evidence& evidence) {
  return std::ranges::all_of(
      evidence.goal().criteria[0].ingredients(evidence.spec().responses),
      [&](const Term& term) { return term.kind == Term::Kind::mean && !evidence.is_share(term); });
}

}  // namespace

CheckedFront checked_front(const Objectives& objectives, const Table& checked, Index first, Index spent) {
  const search::Evidence& evidence = objectives.evidence();
  CheckedFront front{.first = objectives.is_deterministic() ? 0 : first};
  std::vector<Index> points;
  for (Index i = 0; i < checked.rows(); ++i) points.push_back(evidence.log().find(checked.row(i)));
  if (objectives.is_deterministic()) points = exact_front(objectives);
  if (objectives.is_deterministic() && points.empty()) points = {search::ExactRuns(evidence).sample(0).point};

  std::vector<FrontPoint> kept;
  Table values(0, objectives.size());
  for (const Index point : points) {
    const search::Sample fresh = evidence.at(point, front.first);
    if (fresh.seeds.empty()) continue;
    FrontPoint own{point,
                   search::judge(evidence, {point, front.first, {}, false}, spent).decision,
                   {},
                   std::ssize(fresh.seeds) - fresh.events(evidence.failure_rate())};
    std::vector<double> row;
    for (Index k = 0; k < objectives.size(); ++k) {
      const Criterion& objective = objectives.criterion(k);
      const Estimate estimate =
          search::Estimator(objectives.evidence(k), point, front.first, true).of(objective);
      row.push_back(objectives.scale(k)(estimate.mean));
      own.objectives.push_back(search::signed_as(estimate, objective.sign));
    }
    const Decision::Status status = own.decision.status;
    if (view(row).allFinite() && (status == Decision::Status::met || status == Decision::Status::too_close)) {
      values.append(row);
      kept.push_back(std::move(own));
    } else if (front.broken++ == 0) {
      front.miss = own.decision.sentences;
    }
  }
  const std::vector<Index> rows = unbeaten(values);
  front.points = select(kept, rows);
  front.beaten = std::ssize(kept) - std::ssize(rows);
  if (!rows.empty()) front.balanced = most_balanced(values.select_rows(rows));
  return front;
}

std::vector<Estimate> CheckedFront::step(const Objectives& objectives, Index from, Index to) const {
  std::vector<Estimate> changes;
  for (Index k = 0; k < objectives.size(); ++k) {
    const search::Evidence& evidence = objectives.evidence(k);
    Estimate change = independent_difference(points[to].objectives[k], points[from].objectives[k]);
    const std::vector<double> gaps =
        search::paired_gaps(evidence.at(points[to].point, first), evidence.at(points[from].point, first), 0);
    if (gaps.size() >= kLeastPairs && Tally(gaps).variance() > 0 && reads_only_means(evidence)) {
      const Estimate paired =
          search::signed_as(mean_interval(gaps, evidence.goal().confidence), objectives.criterion(k).sign);
      change = {change.mean, change.mean + paired.lower - paired.mean,
                change.mean + paired.upper - paired.mean};
    }
    changes.push_back(change);
  }
  return changes;
}

}  // namespace simsurf::front

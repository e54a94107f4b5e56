#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/strategies/confirm/estimator.hpp>
#include <simsurf/experiments/strategies/confirm/extremes.hpp>

namespace simsurf::search {
namespace {

/// The runs that are looked at, nearest first, and the neighbours that each is compared with.
constexpr Index kMostScreened = 1000, kNeighbours = 5;
/// An extreme is this many standard deviations out, this many times what the surface's slopes explain, and
/// this many times as far out as any that is already known.
constexpr double kExtremeSds = 3.5, kExtremeSlopes = 2.5, kNewReach = 1.3;
/// If so many failing points fail again, failures mark a region.
constexpr Index kFailuresToRepeat = 3;

struct Screened {
  Index point, stream;
  std::vector<double> values;  // the inputs, then the responses
  bool is_lone;
  std::vector<Index> neighbours{};
  double distance = 0;  // to them
};

/// Neighbours come from other streams, since an event of one stream may strike all its points.
std::vector<Screened> runs_near(const Evidence& evidence, Index point) {
  const RunLog& log = evidence.log();
  std::vector<Index> counts(log.points().rows());
  std::vector<double> away;
  for (Index i = 0; i < log.points().rows(); ++i)
    away.push_back(squared_distance(evidence.domain(), evidence.x(i), evidence.x(point)));
  std::vector<Screened> runs;
  log.each_run([&](const RunLog::Block& block, Index replication, Index row) {
    if (log.state(row) != RunLog::State::worked || ++counts[block.point] > kNeighbours) return;
    std::vector<double> values = Table(evidence.x(block.point)).values();
    values.insert(values.end(), log.values(row).begin(), log.values(row).end());
    runs.push_back({block.point, block.common ? replication : -1 - row, std::move(values), false});
  });
  std::ranges::stable_sort(runs, {}, [&](const Screened& run) { return away[run.point]; });
  if (std::ssize(runs) > kMostScreened) runs.resize(kMostScreened);
  for (Screened& run : runs) {
    if (counts[run.point] >= kRunsToShowTail) continue;
    std::vector<std::pair<double, Index>> near;
    for (Index k = 0; k < std::ssize(runs); ++k)
      if (runs[k].stream != run.stream)
        near.emplace_back(squared_distance(evidence.domain(), run.values, runs[k].values), k);
    if (std::ssize(near) < kNeighbours) continue;
    std::ranges::partial_sort(near, near.begin() + kNeighbours);
    for (Index k = 0; k < kNeighbours; ++k) run.neighbours.push_back(near[k].second);
    run.distance = std::sqrt(near[kNeighbours / 2].first);
    run.is_lone = true;
  }
  return runs;
}

/// Each with how far it stands out.
std::vector<std::pair<double, Index>> extremes_of(const Term& term, const Evidence& evidence,
                                                  const Table& fresh, const std::vector<Screened>& runs) {
  const Series series = [&](Point run) { return term.of_run(run); };
  std::vector<double> own, all, usual(runs.size(), kMissing), slopes;
  for (Index r = 0; r < fresh.rows(); ++r)
    if (!std::isnan(series(fresh.row(r)))) own.push_back(series(fresh.row(r)));
  if (own.size() < 2) return {};
  const double centre = median(own), sd = std::sqrt(Tally(own).variance());
  all.reserve(runs.size());
  for (const Screened& run : runs) all.push_back(series(run.values));
  for (std::size_t k = 0; k < runs.size(); ++k) {
    std::vector<double> near = select(all, runs[k].neighbours);
    std::erase_if(near, [](double value) { return std::isnan(value); });
    usual[k] = median(near);
    if (runs[k].distance > 0 && !std::isnan(all[k] - usual[k]))
      slopes.push_back(std::max(std::abs(all[k] - usual[k]) - 2 * sd, 0.0) / runs[k].distance);
  }
  const double slope = slopes.empty() ? 0 : quantile_interval(slopes, 0.75, 0.5).mean;
  const std::vector<std::vector<double>> by_point = evidence.by_point(series);
  const Tails known = Tails::shown(own, by_point);

  std::vector<std::pair<double, Index>> found;
  for (std::size_t k = 0; k < runs.size(); ++k) {
    const double departure = all[k] - usual[k], size = std::abs(departure),
                 explained = slope * runs[k].distance;
    if (is_comparable(usual[k] - centre, departure, sd) && size > kExtremeSds * sd &&
        size > kExtremeSlopes * explained &&
        size > kNewReach * (departure > 0 ? known.above : known.below).reach)
      found.emplace_back(size / (std::max(sd, explained) + 1e-9 * size), runs[k].point);
  }
  // A value that several points share, such as no loss, may hide noise that no replication has yet shown.
  const auto varies = [](const std::vector<double>& values) { return Tally(values).variance() > 0; };
  bool is_shared = false;
  for (std::size_t k = 0; k < runs.size(); ++k)
    is_shared = is_shared || (runs[k].is_lone && all[k] == centre);
  if (found.empty() && is_shared && std::ranges::none_of(by_point, varies))
    for (std::size_t k = 0; k < runs.size(); ++k)
      if (runs[k].is_lone && std::abs(all[k] - centre) > 0) return {{1, runs[k].point}};
  return found;
}

}  // namespace

std::vector<Index> lone_extremes(const Evidence& evidence, Index point, Index first, Index count) {
  const ResponseSet& responses = evidence.spec().responses;
  std::vector<Term> of_goal, of_responses;
  for (const Criterion& criterion : evidence.goal().criteria)
    for (const Term& term : criterion.ingredients(responses)) of_goal.push_back(term);
  for (Index k = 0; k < responses.size(); ++k) of_responses.push_back(Term::of_response(k, responses));
  const std::vector<Screened> runs = runs_near(evidence, point);
  const Table fresh = evidence.runs_at(point, first);
  std::vector<Index> points;
  for (const std::vector<Term>& terms : {of_goal, of_responses}) {
    std::vector<std::pair<double, Index>> found;
    for (const Term& term : terms)
      if (!term.exact && !evidence.is_share(term) && term.kind != Term::Kind::quantile)
        std::ranges::copy(extremes_of(term, evidence, fresh, runs), std::back_inserter(found));
    std::ranges::sort(found, std::greater());
    for (const auto& extreme : found)
      if (std::ssize(points) < count && std::ranges::count(points, extreme.second) == 0)
        points.push_back(extreme.second);
  }
  return points;
}

std::optional<Index> lone_failure(const Evidence& evidence, Point x) {
  if (evidence.fails_by_chance() || evidence.spec().deterministic) return std::nullopt;
  const RunLog& log = evidence.log();
  std::map<Index, Index> failures;
  log.each_run([&](const RunLog::Block& block, Index, Index row) {
    if (log.state(row) == RunLog::State::failed) ++failures[block.point];
  });
  if (std::ranges::count_if(failures, [](const auto& entry) { return entry.second > 1; }) >=
      kFailuresToRepeat)
    return std::nullopt;
  std::erase_if(failures, [](const auto& entry) { return entry.second > 1; });
  if (failures.empty()) return std::nullopt;
  return std::ranges::min_element(failures, {},
                                  [&](const auto& entry) {
                                    return squared_distance(evidence.domain(), evidence.x(entry.first), x);
                                  })
      ->first;
}

}  // namespace simsurf::search

// The stages of a search on a model without noise.

#include <algorithm>

#include <simsurf/experiments/strategies/optimise/rivals.hpp>
#include <simsurf/experiments/strategies/optimise/search.hpp>

namespace simsurf::search {
namespace {

/// The most points in the global emulators, and the most that they choose, since their cost grows as the
/// cube.
constexpr Index kMostFitted = 200, kMostChosen = 1200;
/// A step has a point for each so many that have been run.
constexpr Index kRunPerStepPoint = 40, kMostInStep = 64;
/// The most repeats that look for noise in a model that seems to have none.
constexpr Index kMostDoubts = 4;
/// The last part of the runs goes to the best point's neighbourhood, as long as that promises anything.
constexpr double kPolishingShare = 0.25;
/// Of the objective's spread: the gain that is worth a run while searching, and while polishing.
constexpr double kWorthSearching = 1e-4, kWorthPolishing = 1e-9;
constexpr Index kNeighboursBeyondInputs = 3;
/// While polishing, a step that would have no more points than this has the local one alone.
constexpr Index kMostSkipped = 4;

/// The best, and an even part of the rest.
std::vector<Index> ranks_to_fit(Index count, Stream stream) {
  if (count <= kMostFitted) return indices(count);
  constexpr Index kLeaders = kMostFitted / 4;
  std::vector<Index> ranks = indices(kLeaders);
  for (const Index i : sample(count - kLeaders, kMostFitted - kLeaders, stream))
    ranks.push_back(kLeaders + i);
  return ranks;
}

/// It holds the point's nearest neighbours, so that it shrinks as they gather and grows as they move on.
Box box_around(const Domain& domain, const ExactRuns& runs, Index rank) {
  constexpr double kLargestRadius = 0.25;
  double radius = 0;
  for (const Index other : runs.nearest(rank, domain.dimension() + kNeighboursBeyondInputs))
    for (Index j = 0; j < domain.dimension(); ++j)
      if (const Input& input = domain.inputs[j]; !input.is_categorical())
        radius = std::max(radius, std::abs(input.to_unit(runs.x(other)[j]) - input.to_unit(runs.x(rank)[j])));
  return TrustRegion{Table(runs.x(rank)).values(),
                     std::vector(domain.dimension(), std::min(radius, kLargestRadius))}
      .box(domain);
}

}  // namespace

void Search::note_best(const ExactRuns& runs) {
  state_.best = Table(runs.x(0)).values();
  state_.estimate = runs.sample(0).values[0][0];
}

/// A point near the best one that beats its own neighbours and is not settled, from emulators of those alone.
/// So when one hollow is used up, the next is tried, as in multi-level single linkage (Rinnooy Kan and Timmer
/// 1987).
std::vector<double> Search::local_trial(const ExactRuns& runs, bool polishes) {
  constexpr Index kMostNear = 100, kNearPerInput = 4;
  constexpr double kLeastChance = 1e-3;
  SearchState::Exact& exact = state_.exact;
  const Index d = spec_.domain.dimension();
  const auto is_open = [&](Index rank) {
    return !has_row(exact.settled, runs.x(rank)) &&
           std::ranges::min(runs.nearest(rank, d + kNeighboursBeyondInputs)) == rank;
  };
  Index centre = 0;
  while (!polishes && centre < std::min(runs.size(), kMostFitted) && !is_open(centre)) ++centre;
  if (centre == runs.size() || runs.has_failed(centre) || (centre > 0 && runs.objective(centre) == kInfinity))
    return {};

  // Enough for a quadratic and half as many again, and in few inputs more.
  const Index terms = (d + 1) * (d + 2) / 2,
              count = std::min(std::max(kNearPerInput * (d + kNeighboursBeyondInputs), terms + terms / 2),
                               kMostNear);
  const std::vector<Sample> near = runs.samples_of(runs.nearest(centre, count));
  const Surrogates surrogates(evidence_, near, near, exact.parameters, true);
  const double best = runs.objective(centre);
  const Proposal trial = most_promising(feasible_, surrogates, box_around(spec_.domain, runs, centre),
                                        Table(runs.x(centre)), best, stream(Draw::neighbours));
  const double gain = best - surrogates.objective(surrogates.compressed(best) - std::exp(trial.log_gain));
  const bool is_worth_a_run = best < kInfinity
                                  ? gain > (polishes ? kWorthPolishing : kWorthSearching) * runs.spread()
                                  : trial.log_gain > std::log(kLeastChance);
  if (!trial.x.empty() && is_worth_a_run) return trial.x;
  if (exact.settled.rows() == 0) exact.settled = Table(0, d);
  exact.settled.append(runs.x(centre));
  if (polishes) exact.polished = Table(runs.x(centre)).values();
  return {};
}

/// A model can be exact where it was repeated, and not elsewhere: a shop that always sells out has no noise.
/// So the run that the others explain least is repeated once, and a few more are if the surface looks rough.
void Search::look_for_noise(const Surrogates& surrogates, const ExactRuns& runs, const Plan& plan) {
  constexpr Index kLeastLeft = 4;
  constexpr double kOutlierSds = 4, kRough = 0.02;
  SearchState::Exact& exact = state_.exact;
  const Index stage = plan.global_end - state_.start, left = budget_ - spent_ - batch_.runs();
  const bool is_due = runs.size() >= exact.doubted_at + std::max<Index>(stage / (kMostDoubts + 1), 2);
  if (spec_.deterministic || exact.doubts >= kMostDoubts || left < kLeastLeft || !is_due) return;
  const Repeats& repeats = evidence_.repeats();
  Index suspect = -1;
  double largest = 0;
  bool is_rough = false;
  for (Index c = 0; c < evidence_.failure_rate(); ++c) {
    if (surrogates.emulator(c) == nullptr) continue;
    is_rough = is_rough || surrogates.emulator(c)->roughness() > kRough;
    const Vector errors = surrogates.emulator(c)->held_out_errors().cwiseAbs();
    for (Index i = 0; i < errors.size(); ++i)
      if (const Index point = surrogates.fitted_points(c)[i];
          errors(i) > largest && repeats.can_repeat(point))
        std::tie(largest, suspect) = std::pair(errors(i), point);
  }
  // A failure or a penalty may have come by chance too. One that came again is taken to mark a region.
  const Index worst = runs.sample(runs.size() - 1).point;
  if (surrogates.has_failures() && exact.doubts == 0 && repeats.can_repeat(worst))
    std::tie(largest, suspect) = std::pair(kInfinity, worst);
  if (is_rough && exact.doubts % 2 == 1 && repeats.can_repeat(runs.sample(0).point))
    suspect = runs.sample(0).point;
  const bool is_half_way = exact.doubts == 0 && 2 * (spent_ - state_.start) >= stage;
  if (suspect < 0 || !(is_rough || largest > kOutlierSds || is_half_way)) return;
  repeat(suspect);
  ++exact.doubts;
  exact.doubted_at = runs.size();
}

void Search::search_exactly(const Plan& plan) {
  constexpr Index kLeaders = 4;
  constexpr double kFirstRadius = 0.05;
  SearchState::Exact& exact = state_.exact;
  if (spent_ < budget_ && opens(plan)) return;
  waits_ = log_.size() == 0;
  if (waits_) return;
  const ExactRuns runs(evidence_);
  note_best(runs);
  const Index end = exact.polls < 0 ? std::min(budget_, state_.start + kMostChosen) : plan.global_end,
              left = end - spent_;
  if (left <= 0) {
    if (exact.polls < 0 || spent_ >= budget_)
      state_.stage = Stage::done;
    else if (plan.steps > 0)
      state_.stage = Stage::local;
    else
      open_contest(Table(state_.best));
    state_.local.radii.assign(spec_.domain.dimension(), kFirstRadius);
    return;
  }
  const bool may_doubt =
      !spec_.deterministic && exact.doubts < kMostDoubts && runs.size() > exact.doubted_at && left > 1;
  if (const std::optional<Index> suspect = may_doubt ? runs.jump() : std::nullopt) {
    ++exact.doubts;
    exact.doubted_at = runs.size();
    return repeat(*suspect);
  }
  const Index count =
      std::min({std::max(runs.size() / kRunPerStepPoint + 1, history_.room()), kMostInStep, left});
  Table pending = history_.asked.pending_points();
  const auto ask = [&](Point x) {
    request(Table(x), 1);
    pending.append(x);
    feasible_.spent.emplace(x.begin(), x.end());
  };

  const bool polishes =
      double(left) <= kPolishingShare * double(end - state_.start) && exact.polished != state_.best;
  const bool is_local_turn = ++exact.turns % 2 == 0 || count > 1 || polishes;
  if (is_local_turn && !has_row(pending, exact.pending)) {
    exact.pending = local_trial(runs, polishes);
    if (!exact.pending.empty()) ask(exact.pending);
  }
  if (batch_.runs() == count ||
      (batch_.runs() > 0 && polishes && history_.room() == 0 && count <= kMostSkipped))
    return;

  const std::vector<Sample> samples = runs.samples_of(ranks_to_fit(runs.size(), stream(Draw::thinning)));
  const Surrogates surrogates(evidence_, samples, samples, state_.parameters, false);
  const bool is_flat = !evidence_.is_exact(0) && surrogates.emulator(0) == nullptr && !plan.has_limits;
  if (!is_flat && history_.pending() == 0) {
    Table leaders(0, spec_.domain.dimension());
    for (Index rank = 0; rank < std::min(kLeaders, runs.size()); ++rank) leaders.append(runs.x(rank));
    const Proposal trial = most_promising(feasible_, surrogates, Box::whole(leaders.columns()), leaders,
                                          runs.objective(0), stream(Draw::favourite));
    if (!trial.x.empty()) ask(trial.x);
  }
  if (!is_flat && batch_.runs() < count)
    request(explore(feasible_, surrogates, points_of(samples), state_.best,
                    {count - batch_.runs(), 1, pending}, stream(Draw::batch)),
            1);
  // The last points of a small domain may be found only by listing them.
  for (Table more(1, 0); batch_.runs() == 0 && more.rows() > 0;) request(more = next_spread(count), 1);
  if (batch_.runs() == 0)
    state_.stage = Stage::done;
  else if (batch_.runs() < left)
    look_for_noise(surrogates, runs, plan);
}

/// A direct search, which needs no smoothness (Kolda, Lewis and Torczon 2003). Odd steps try a stride each
/// way along each input, and even ones try all the gains at once. A stride that gains nothing is halved.
void Search::poll() {
  constexpr double kFirstStride = 0.1, kLeastStride = 1e-7;
  SearchState::Exact& exact = state_.exact;
  const Domain& domain = spec_.domain;
  waits_ = history_.pending() > 0 && spent_ < budget_;
  if (waits_) return;
  const ExactRuns runs(evidence_);
  note_best(runs);
  const auto moved = [&](std::vector<double> unit, Index j, double side) {
    unit[j] = std::clamp(unit[j] + side * std::max(exact.strides[j], 1 / domain.inputs[j].count()), 0.0, 1.0);
    return unit;
  };
  const auto point_of = [&](const std::vector<double>& unit) {
    // The way to the unit cube and back may not round to the same numbers.
    std::vector<double> x = exact.centre;
    for (Index j = 0; j < domain.dimension(); ++j)
      if (unit[j] != domain.inputs[j].to_unit(x[j])) x[j] = domain.inputs[j].from_unit(unit[j]);
    feasible_.support.project(x);
    feasible_.rules.repair(x);
    return x;
  };
  const auto ask = [&](const std::vector<double>& x) {
    if (!domain.allows(x) || spent_ + batch_.runs() >= budget_) return;
    request(Table(x), 1);
    feasible_.spent.insert(x);
  };
  if (exact.polls == 0) exact.strides.assign(domain.dimension(), kFirstStride);
  if (spent_ >= budget_ || std::ranges::max(exact.strides) < kLeastStride) {
    exact.polls = -1;
    state_.stage = Stage::global;
    return;
  }
  const bool is_odd = ++exact.polls % 2 == 1;
  if (is_odd) exact.centre = state_.best;
  const std::vector<double> centre = domain.to_unit(Table(exact.centre)).values();
  std::vector<double> together = centre;
  for (Index j = 0; j < domain.dimension(); ++j) {
    Index best = runs.rank_of(exact.centre);
    for (const double side : {-1, 1}) {
      const std::vector<double> unit = moved(centre, j, side), x = point_of(unit);
      if (is_odd && exact.strides[j] >= kLeastStride) ask(x);
      if (const Index rank = is_odd ? -1 : runs.rank_of(x); rank >= 0 && rank < best)
        std::tie(best, together[j]) = std::pair(rank, unit[j]);
    }
    if (!is_odd && together[j] == centre[j]) exact.strides[j] /= 2;
  }
  if (!is_odd) ask(point_of(together));
}

}  // namespace simsurf::search

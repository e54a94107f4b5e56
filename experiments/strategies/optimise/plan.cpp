#include <algorithm>

#include <simsurf/analysis/inference/intervals.hpp>
#include <simsurf/experiments/strategies/optimise/plan.hpp>
#include <simsurf/experiments/study/sequential_spec.hpp>

namespace simsurf::search {
namespace {

/// The check's usual share of the runs, without and with limits on random values.
constexpr double kCheckShare = 0.06, kCheckShareWithLimits = 0.13;
constexpr Index kMostUsualChecks = 10'000;
/// A check that needs more gets up to `usual` of the runs, or up to `most` if less could show nothing.
struct Shares {
  double usual, most;
};
constexpr Shares kForLimit{0.4, 0.6}, kForObjective{0.25, 0.3};
/// A check of a chance should be able to pass a point whose chance is this part of the limit.
constexpr double kPassedPart = 1.0 / 3;
constexpr Index kChecksForSd = 40, kRunsForSd = 4;
/// Each lone extreme is run twice more. A check keeps runs for one in every twelve of its own.
constexpr Index kRepeatsEach = kRunsToShowTail - 1, kChecksPerExtreme = Plan::kLeastChecks + kRepeatsEach,
                kMostRepeats = 3 * kRepeatsEach;
/// From this budget a check has its twelve runs. Below it, a check gives up this part of each run less.
constexpr Index kRunsForWholeCheck = 50, kShortestCheck = 6;
constexpr double kCheckSlope = 0.3;
/// Without noise, local steps stay small and go on for longer.
constexpr Index kMostExactSteps = 80;
/// The points that an exact search chooses one or two at a time, before cheaper stages take over.
constexpr Index kMostChosenSingly = 300;
/// A domain is small if it has at most this many times the points that a global stage could use.
constexpr double kSmallDomainFactor = 4;
/// The fewest points to learn from are so many more than the inputs, of which at most so many count.
constexpr Index kPointsBeyondInputs = 3, kMostInputsCounted = 20;
constexpr Index kLeastStencil = 9;

/// A surrogate is refitted for every batch, which bounds the points that the global stage can use.
Index most_global_points(Index features) {
  constexpr Index kBase = 70, kPerFeature = 15, kLeast = 100, kMost = 260;
  return std::clamp(kBase + kPerFeature * features, kLeast, kMost);
}

/// A first design leaves a third of the points to learn with. A local step counts on as many of the workers.
Index two_thirds(Index count) { return count * 2 / 3; }

Index movable_inputs(const Domain& domain) {
  return std::ranges::count_if(domain.inputs, [](const Input& input) { return !input.is_categorical(); });
}

Index least_runs_for(const Term& term) {
  if (term.exact) return 1;
  if (term.kind == Term::Kind::quantile)
    return Index(std::ceil(1 / std::min(term.level, 1 - term.level) - 1e-9));
  return term.kind == Term::Kind::sd ? kRunsForSd : 1;
}

/// A small budget's runs do more good in the search, unless a limit has to be shown.
Index least_check(Index runs, bool has_limits) {
  const auto cut = Index(kCheckSlope * double(std::max<Index>(kRunsForWholeCheck - runs, 0)));
  return std::max(kChecksPerExtreme - cut, has_limits ? Plan::kLeastChecks : kShortestCheck);
}

}  // namespace

void Plan::size_check(const Evidence& evidence, Index runs, Index wanted_checks) {
  const Goal& goal = evidence.goal();
  const auto share = [&](double part) { return Index(part * double(runs)); };
  const auto need = [&](Index least, Index wanted, Shares shares) {
    if (least + kMostRepeats <= share(shares.most))
      needed_checks = std::max(needed_checks, std::min(wanted, std::max(share(shares.usual), least)));
  };
  const auto need_for_chance = [&](double allowed) {
    if (const std::optional<Index> least = runs_to_show_share(0, allowed, goal.confidence))
      need(*least, runs_to_show_share(kPassedPart * allowed, allowed, goal.confidence).value_or(*least),
           kForLimit);
  };
  for (Index c = 0; c < evidence.failure_rate(); ++c) {
    if (const std::optional<double> allowed = evidence.allowed_chance(c)) {
      limits_a_chance = true;
      need_for_chance(*allowed);
      continue;
    }
    for (const Term& term : goal.criteria[c].terms) {
      least_runs = std::max(least_runs, least_runs_for(term));
      if (term.kind == Term::Kind::sd) need(kLeastChecks, kChecksForSd, kForObjective);
      if (term.kind != Term::Kind::quantile) continue;
      const Index least = runs_to_bound_quantile(term.level, goal.confidence);
      need(least, 2 * least, c == 0 ? kForObjective : kForLimit);
    }
  }
  if (goal.failures) need_for_chance(*goal.failures);
  needed_checks = std::max(needed_checks, std::min(wanted_checks, share(kForLimit.most) - kMostRepeats));

  const Index usual = std::clamp(share(has_limits ? kCheckShareWithLimits : kCheckShare),
                                 least_check(runs, has_limits), kMostUsualChecks);
  const Index extremes =
      std::max<Index>(std::max(usual, needed_checks) / kChecksPerExtreme, has_limits ? 0 : 1);
  repeats = goal.tolerance ? 0 : std::min(extremes * kRepeatsEach, kMostRepeats);
  checks = std::min(std::max(usual, needed_checks + repeats), runs);
}

Index Plan::runs_for_checks(const StudySpec& spec, const Goal& goal, Index checks) {
  return std::max(Index(std::ceil(double(checks + kMostRepeats + 1) / kForLimit.most)),
                  least_for_goal(spec, goal, true));
}

/// There is no contest and no check, so no share of the runs is kept for them.
void Plan::plan_exact(const Domain& domain, Index start, Index budget, Index width) {
  constexpr Index kRunsPerOpeningPoint = 5, kOpeningPerInput = 10, kLeastSteps = 10;
  const Index runs = budget - start;
  global_end = start + std::min(runs, kMostChosenSingly);
  opening =
      std::max(std::min((global_end - start) / kRunsPerOpeningPoint, kOpeningPerInput * domain.dimension()),
               fewest_points);
  opening = std::min(
      std::max(opening, std::min(width + enough_of(opening) + 1, two_thirds(runs)) * Index(width > 0)), runs);
  const Index half = (budget - global_end) / 2;
  steps = std::min(half / std::max(stencil, two_thirds(width)), kMostExactSteps);
  if (steps < kLeastSteps || domain.combinations() <= kSmallDomainFactor * kMostChosenSingly) steps = 0;
  local_end = global_end + std::min(half, 2 * steps * stencil);
  contest_end = budget;
}

void Plan::divide_stages(const Evidence& evidence, Index start, Index runs, Index width) {
  // A local stage needs so many runs, and so many for each input that it can move.
  constexpr Index kRunsForLocal = 250, kRunsPerLocalInput = 25;
  // The global stage's share before a local one is less from so many runs.
  constexpr double kGlobalShare = 0.4, kGlobalShareOfMany = 0.25;
  constexpr Index kManyRuns = 1000;
  // A contest's share, and the runs from which one is held; first in general, then among a few whole points.
  constexpr double kContestShare = 0.06, kDiscreteContestShare = 0.3;
  constexpr Index kRunsForContest = 250, kRunsForDiscreteContest = 60;
  constexpr Index kUsualBatches = 18, kPointsForLeastBatch = 40, kTinyBatch = 2, kLeastBatch = 4,
                  kMostBatch = 12;
  // A point's runs are cut, if need be, to leave so many times the fewest points.
  constexpr Index kLeastRoundsOfPoints = 3, kPointsPerOpeningPoint = 4;
  constexpr Index kUsualSteps = 16, kMostStepsForInputs = 10;

  const Domain& domain = evidence.domain();
  // These stages divide what a usual check would leave, less what this one takes beyond that.
  const Index planned =
      needed_checks + repeats == checks ? Index(double(runs - checks) / (1 - kCheckShareWithLimits)) : runs;
  const auto share = [&](double part) { return Index(part * double(planned)); };
  const Index most_points = most_global_points(encoded_dimension(domain)), movable = movable_inputs(domain);
  const bool is_small = domain.combinations() <= kSmallDomainFactor * double(most_points),
             is_discrete = std::isfinite(domain.combinations());
  const bool has_local =
      !is_small && movable > 0 &&
      planned >= std::max(kRunsForLocal, kRunsPerLocalInput * movable) * ((least_runs + 1) / 2);
  double contest = is_discrete && !has_local ? kDiscreteContestShare : kContestShare;
  if (planned < (is_discrete ? kRunsForDiscreteContest : kRunsForContest)) contest = 0;
  // A few runs say little of a distance from a target, where the surrogates have pooled them all.
  if (evidence.aims_at_target(0) && !is_discrete) contest = 0;
  local_end = evidence.goal().is_listed() ? start : contest_end - share(contest);
  global_end =
      has_local ? std::min(start + share(planned < kManyRuns ? kGlobalShare : kGlobalShareOfMany), local_end)
                : local_end;

  const Index global = global_end - start;
  if (least_runs > 1)
    least_runs = std::clamp<Index>(global / (kLeastRoundsOfPoints * fewest_points), 2, least_runs);
  runs_each = std::max((global + most_points - 1) / most_points, least_runs);
  const Index points = global / runs_each;
  batch = std::clamp(points / kUsualBatches, points < kPointsForLeastBatch ? kTinyBatch : kLeastBatch,
                     kMostBatch);
  opening = std::min(std::max(points / kPointsPerOpeningPoint, fewest_points), points);
  // The first design keeps the workers busy until a part of it is back.
  if (width > 0)
    opening = std::max(opening, std::min((width + enough_of(opening)) / runs_each + 1, two_thirds(points)));
  if (has_local)
    steps = std::clamp<Index>((local_end - global_end) / std::max(stencil * least_runs, two_thirds(width)), 1,
                              kUsualSteps + std::min(domain.dimension(), kMostStepsForInputs));
}

Plan::Plan(const Evidence& evidence, Index start, Index budget, Index wanted_checks, Index width)
    : checks(1) {
  const Domain& domain = evidence.domain();
  const std::vector<Criterion>& criteria = evidence.goal().criteria;
  has_limits =
      std::any_of(criteria.begin() + 1, criteria.end(), [](const Criterion& limit) { return !limit.exact; });
  fewest_points = std::min(encoded_dimension(domain), kMostInputsCounted) + kPointsBeyondInputs;
  stencil = std::max(2 * movable_inputs(domain) + kPointsBeyondInputs, kLeastStencil);
  if (evidence.is_deterministic()) {
    plan_exact(domain, start, budget, width);
    return;
  }
  size_check(evidence, budget - start, wanted_checks);
  shares_no_numbers = limits_a_chance || std::ranges::any_of(indices(evidence.criteria()), [&](Index c) {
                        return evidence.aims_at_target(c);
                      });
  contest_end = budget - checks;
  divide_stages(evidence, start, budget - start, width);
}

}  // namespace simsurf::search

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
constexpr Index kRunsToAffordRepeats = 40;
/// Without noise, local steps stay small and go on for longer.
constexpr Index kMostExactSteps = 80;
/// The points that an exact search chooses one or two at a time, before cheaper stages take over.
constexpr Index kMostChosenSingly = 300;

Index least_runs_for(const Term& term) {
  if (term.exact) return 1;
  if (term.kind == Term::Kind::quantile)
    return Index(std::ceil(1 / std::min(term.level, 1 - term.level) - 1e-9));
  return term.kind == Term::Kind::sd ? kRunsForSd : 1;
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

  const Index usual =
      std::clamp(share(has_limits ? kCheckShareWithLimits : kCheckShare),
                 runs >= kRunsToAffordRepeats ? kChecksPerExtreme : kLeastChecks, kMostUsualChecks);
  repeats = goal.tolerance
                ? 0
                : std::min(std::max(usual, needed_checks) / kChecksPerExtreme * kRepeatsEach, kMostRepeats);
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
  opening =
      std::min(std::max(opening, std::min(width + opening / 4 + 3, runs * 2 / 3) * Index(width > 0)), runs);
  const Index half = (budget - global_end) / 2;
  steps = std::min(half / std::max(stencil, width * 2 / 3), kMostExactSteps);
  if (steps < kLeastSteps || domain.combinations() <= double(4 * kMostChosenSingly)) steps = 0;
  local_end = global_end + std::min(half, 2 * steps * stencil);
  contest_end = budget;
}

Plan::Plan(const Evidence& evidence, Index start, Index budget, Index wanted_checks, Index width)
    : checks(1) {
  const StudySpec& spec = evidence.spec();
  const Goal& goal = evidence.goal();
  const Index runs = budget - start, d = spec.domain.dimension(), features = encoded_dimension(spec.domain);
  has_limits = std::any_of(goal.criteria.begin() + 1, goal.criteria.end(),
                           [](const Criterion& limit) { return !limit.exact; });
  const Index movable =
      std::ranges::count_if(spec.domain.inputs, [](const Input& input) { return !input.is_categorical(); });
  fewest_points = std::min<Index>(features, 20) + 3;
  stencil = std::max<Index>(2 * movable + 3, 9);
  if (evidence.is_deterministic()) {
    plan_exact(spec.domain, start, budget, width);
    return;
  }
  size_check(evidence, runs, wanted_checks);
  shares_no_numbers = limits_a_chance || std::ranges::any_of(indices(evidence.criteria()), [&](Index c) {
                        return evidence.aims_at_target(c);
                      });
  contest_end = budget - checks;
  // The other stages divide what a usual check would leave, less what this one takes beyond that.
  const Index planned =
      needed_checks + repeats == checks ? Index(double(runs - checks) / (1 - kCheckShareWithLimits)) : runs;
  const auto share = [&](double part) { return Index(part * double(planned)); };

  // A surrogate is refitted for every batch, which bounds the points that the global stage can use.
  const Index most_points = std::clamp<Index>(70 + 15 * features, 100, 260);
  const bool is_small = spec.domain.combinations() <= 4 * double(most_points),
             is_discrete = std::isfinite(spec.domain.combinations());
  const bool has_local =
      !is_small && movable > 0 && planned >= std::max<Index>(250, 25 * movable) * ((least_runs + 1) / 2);
  double contest = is_discrete && !has_local ? 0.3 : 0.06;
  if (planned < (is_discrete ? 60 : 250)) contest = 0;
  // A few runs say little of a distance from a target, where the surrogates have pooled them all.
  if (evidence.aims_at_target(0) && !is_discrete) contest = 0;
  local_end = goal.is_listed() ? start : contest_end - share(contest);
  global_end =
      has_local ? start + std::min(share(planned < 1000 ? 0.4 : 0.25), local_end - start) : local_end;

  const Index global = global_end - start;
  if (least_runs > 1) least_runs = std::clamp<Index>(global / (3 * fewest_points), 2, least_runs);
  runs_each = std::max((global + most_points - 1) / most_points, least_runs);
  const Index points = global / runs_each;
  batch = std::clamp<Index>(points / 18, points < 40 ? 2 : 4, 12);
  opening = std::min(std::max(points / 4, fewest_points), points);
  // The first design keeps the workers busy until a part of it is back.
  opening = std::max(opening,
                     std::min((width + opening / 4 + 2) / runs_each + 1, points * 2 / 3) * Index(width > 0));
  steps = has_local
              ? std::clamp<Index>((local_end - global_end) / std::max(stencil * least_runs, width * 2 / 3), 1,
                                  16 + std::min<Index>(d, 10))
              : 0;
}

}  // namespace simsurf::search

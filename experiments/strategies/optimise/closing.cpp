// The stages of a search that choose among a few points, and check the choice.

#include <algorithm>

#include <simsurf/analysis/inference/tails.hpp>
#include <simsurf/experiments/strategies/confirm/extremes.hpp>
#include <simsurf/experiments/strategies/optimise/search.hpp>
#include <simsurf/experiments/strategies/select/contest.hpp>

namespace simsurf::search {
namespace {

/// An entrant's first round is a part of the runs that it could have. A ranking's rule takes its variances
/// from that round, which must therefore be longer.
Index first_round(Index room, bool ranks) {
  constexpr Index kContestParts = 3, kLeastOfContest = 3, kRankingParts = 4, kLeastOfRanking = 10,
                  kMostOfRanking = 20;
  return ranks ? std::clamp(room / kRankingParts, std::min(room, kLeastOfRanking), kMostOfRanking)
               : std::min(room, std::max(room / kContestParts, kLeastOfContest));
}

/// Each later round adds a part of the runs so far.
Index next_round(Index made, bool ranks) {
  constexpr Index kContestParts = 2, kRankingParts = 4, kLeast = 2;
  return std::max(made / (ranks ? kRankingParts : kContestParts), kLeast);
}

}  // namespace

void Search::open_contest(const Table& entrants) {
  state_.contest.rivals = state_.contest.alive = entrants;
  state_.contest.entrants = entrants.rows();
  state_.contest.first = history_.asked.next_replication();
  state_.contest.opening = 0;
  state_.stage = Stage::contest;
}

void Search::hold_contest(const Plan& plan) {
  const Index left = plan.contest_end - spent_;
  if (state_.contest.opening == 0) {
    state_.contest.opening = first_round(left / state_.contest.entrants, goal_.tolerance.has_value());
    if (state_.contest.opening > 1 && !spec_.deterministic &&
        (state_.contest.entrants > 1 || goal_.tolerance))
      return request(state_.contest.alive, state_.contest.opening);
    if (state_.best.empty()) state_.best = Table(state_.contest.alive.row(0)).values();
    state_.stage = Stage::check;
    return;
  }
  // A ranking's rule needs whole rounds, and any contest needs a run of each entrant.
  const std::vector<Index> alive = numbers_of(state_.contest.alive);
  waits_ = history_.pending() > 0 && (goal_.tolerance || std::ranges::any_of(alive, [&](Index point) {
                                        return plan.steps == 0 && evidence_.at(point).seeds.empty();
                                      }));
  if (waits_) return;
  if (history_.pending() > 0 &&
      std::ranges::any_of(alive, [&](Index point) { return evidence_.at(point).seeds.size() < 2; })) {
    if (const Index runs = std::min(left / std::ssize(alive), state_.contest.opening); runs > 0)
      return request(state_.contest.alive, runs);
    state_.stage = Stage::check;
    return;
  }
  const Contest contest(evidence_, goal_, alive, state_.contest.first, state_.contest.opening,
                        state_.contest.entrants);
  const Index winner = contest.winner(state_.local.steps > 0 ? log_.find(state_.contest.rivals.row(0)) : -1);
  state_.best = Table(evidence_.x(winner)).values();
  state_.estimate = Estimate::of(evidence_.at(winner).known(0), goal_.confidence).mean;
  state_.contest.alive = log_.points().select_rows(contest.survivors());
  const Index made = history_.asked.next_replication() - state_.contest.first;
  const Index runs =
      std::min(left / state_.contest.alive.rows(), next_round(made, goal_.tolerance.has_value()));
  if (state_.contest.alive.rows() > 1 && runs > 0) return request(state_.contest.alive, runs);
  state_.contest.guaranteed = goal_.tolerance && state_.contest.alive.rows() == 1;
  if (state_.contest.alive.rows() == 1) state_.best = state_.contest.alive.values();
  state_.stage = Stage::check;
}

void Search::check(const Plan& plan) {
  // A ranking that ends early does not spend the rest of its budget on the check.
  constexpr Index kSpentPerCheck = 10, kLeastAfterRanking = 30;
  const Index left = budget_ - spent_,
              usual =
                  std::clamp(spent_ / kSpentPerCheck, std::min(kLeastAfterRanking, plan.checks), plan.checks),
              runs = std::min(left, goal_.tolerance ? std::max(usual, plan.needed_checks) : 2 * plan.checks),
              kept_back = runs >= plan.checks ? plan.repeats : 0;
  state_.check.first = history_.asked.next_replication();
  state_.stage = kept_back > 0 ? Stage::repeat : Stage::done;
  request(Table(state_.best), runs - kept_back);
}

/// The runs that no lone extreme needs go to the check.
void Search::repeat_extremes(const Plan& plan) {
  constexpr Index kEach = kRunsToShowTail - 1;
  const Index left = std::clamp<Index>(budget_ - spent_, 0, plan.repeats), best = log_.find(state_.best);
  // While the check is still out, the earlier runs at its point stand in for it.
  const std::vector<Index> points =
      lone_extremes(evidence_, best, history_.pending() > 0 ? 0 : state_.check.first, left / kEach);
  state_.stage = Stage::done;
  Index first = history_.asked.next_replication();
  for (const Index point : points) batch_.add(evidence_.x(point), std::exchange(first, first + kEach), kEach);
  batch_.add(state_.best, first, left - kEach * std::ssize(points));
}

}  // namespace simsurf::search

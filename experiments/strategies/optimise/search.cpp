#include <algorithm>

#include <simsurf/experiments/strategies/optimise/rivals.hpp>
#include <simsurf/experiments/strategies/optimise/search.hpp>
#include <simsurf/experiments/study/sequential_spec.hpp>

namespace simsurf::search {
namespace {

/// A ranking goes on with a new budget if that leaves it more runs than this.
constexpr Index kLeastToRankOn = 20;

}  // namespace

Search::Search(const StudySpec& spec, const Goal& goal, const History& history, const Archive& state)
    : spec_(spec),
      goal_(goal),
      history_(history),
      log_(history.seen),
      spent_(history.spent()),
      evidence_(spec, goal, log_),
      feasible_{spec.domain, spec.design.type == "mixture" && spec.points.rows() > 0
                                 ? Support(spec.domain, Points(spec.points))
                                 : Support()},
      state_(state.has("stage") ? SearchState::from_archive(state)
                                : SearchState{.start = spent_, .budget = goal.runs}),
      batch_(spec.domain.dimension(), goal.common_random_numbers) {
  if (!evidence_.is_deterministic()) return;
  for (const RunLog::Block& block : history.asked.blocks())
    feasible_.spent.insert(Table(log_.points().row(block.point)).values());
}

Step Search::step() {
  adopt_budget();
  const bool is_checked = state_.stage == Stage::repeat || state_.stage == Stage::done;
  const Index least_check = is_checked || evidence_.is_deterministic() ? 0 : Plan::kLeastChecks;
  budget_ = std::min(state_.budget, std::max(history_.pacing.horizon, spent_ + least_check));
  while (state_.stage != Stage::done && batch_.requests() == 0) {
    const Plan plan(evidence_, state_.start, budget_, state_.check.wanted, history_.pacing.width);
    const bool is_exact = evidence_.is_deterministic() && !goal_.is_listed();
    if (is_exact && state_.stage == Stage::global)
      search_exactly(plan);
    else if (is_exact && state_.stage != Stage::local)
      poll();
    else if (state_.stage == Stage::global)
      search_globally(plan);
    else if (state_.stage == Stage::local)
      search_locally(plan);
    else if (state_.stage == Stage::contest)
      hold_contest(plan);
    else if (state_.stage == Stage::check)
      check(plan);
    else
      repeat_extremes(plan);
    if (waits_) return {};
  }
  if (evidence_.is_deterministic() && spent_ + batch_.runs() >= budget_ && !state_.best.empty())
    state_.stage = Stage::done;
  if (batch_.requests() > 0 && !std::isnan(state_.estimate))
    state_.progress.append(std::vector{double(spent_), goal_.criteria[0].sign * state_.estimate});
  // A search that time cut short goes on, in a later session, as if its budget had been raised.
  if (state_.stage == Stage::done && batch_.requests() > 0) state_.budget = budget_;
  return {batch_, state_.archive(), state_.stage == Stage::done};
}

/// With a new budget, the runs that are left are planned afresh.
void Search::adopt_budget() {
  const Index left = goal_.runs - spent_, least = evidence_.is_deterministic() && !goal_.is_listed()
                                                      ? 1
                                                      : least_for_goal(spec_, goal_, true);
  if (state_.budget == goal_.runs || (state_.stage == Stage::done && state_.contest.guaranteed)) return;
  if (left >= least || (goal_.tolerance && left > kLeastToRankOn)) {
    // A ranking goes on where it was; its check's runs were not side by side, so it must start again after
    // one.
    if (!goal_.tolerance || state_.stage != Stage::contest)
      state_ = {.best = state_.best,
                .parameters = state_.parameters,
                .progress = state_.progress,
                .check = {.wanted = state_.stage == Stage::done && history_.pending() == 0
                                        ? judgement().wanted_checks
                                        : state_.check.wanted}};
    state_.start = spent_;
    state_.budget = goal_.runs;
  } else if (state_.stage == Stage::repeat) {
    state_.stage = Stage::done;
  } else if (state_.stage != Stage::done) {
    if (left < 2 || state_.best.empty())
      throw InputError(
          "'runs' is {}, but the stored search has made {} and has yet to check its answer; give at least {}",
          goal_.runs, spent_, spent_ + least);
    state_.budget = goal_.runs;
    state_.stage = Stage::check;
  }
}

Judgement Search::judgement() const {
  if (!evidence_.is_deterministic())
    return judge(evidence_,
                 {log_.find(state_.best), state_.check.first, numbers_of(state_.contest.rivals),
                  state_.contest.guaranteed},
                 spent_);
  // Without noise, the answer is simply the best run.
  const ExactRuns runs(evidence_);
  std::vector<Index> order;
  for (Index rank = 0; rank < runs.size() && (goal_.is_listed() || std::ssize(order) <= kRivals); ++rank) {
    const auto is_same = [&](Index point) {
      return are_as_one(spec_.domain, evidence_.x(point), runs.x(rank));
    };
    if (goal_.is_listed() || std::ranges::none_of(order, is_same)) order.push_back(runs.sample(rank).point);
  }
  return judge(evidence_, {order[0], 0, order, true}, spent_);
}

Stream Search::stream(Draw purpose) const {
  return StreamAddress(spec_.seed, Activity::analysis, history_.asked.size()).stream(0, Index(purpose));
}

/// Without any that were never asked for.
std::vector<Index> Search::numbers_of(const Table& points) const {
  std::vector<Index> numbers;
  for (Index i = 0; i < points.rows(); ++i)
    if (const Index number = log_.find(points.row(i)); number >= 0) numbers.push_back(number);
  return numbers;
}

Index Search::fresh_replication() const {
  Index next = history_.asked.next_replication();
  for (Index i = 0; i < batch_.requests(); ++i) next = std::max(next, batch_.firsts[i] + batch_.counts[i]);
  return next;
}

void Search::request(const Table& points, Index runs, Index group) {
  const Index first = fresh_replication();
  for (Index i = 0; i < points.rows(); ++i) {
    if (feasible_.spent.contains(Table(points.row(i)).values())) continue;
    // A model that only seems exact gets a new seed for each run, so that a rare event has its chance to
    // show.
    if (evidence_.is_deterministic())
      batch_.add(points.row(i), spec_.deterministic ? 0 : first + i, 1);
    else
      batch_.add(points.row(i), first + i / group * runs, runs);
  }
}

/// With random numbers that no other run has had.
void Search::repeat(Index point) { batch_.add(evidence_.x(point), fresh_replication(), 1); }

}  // namespace simsurf::search

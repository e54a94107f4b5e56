#include <algorithm>

#include <simsurf/analysis/inference/tails.hpp>
#include <simsurf/analysis/uncertainty/variance_shares.hpp>
#include <simsurf/experiments/strategies/confirm/extremes.hpp>
#include <simsurf/experiments/strategies/front/account.hpp>
#include <simsurf/experiments/strategies/front/candidates.hpp>
#include <simsurf/experiments/strategies/front/front.hpp>
#include <simsurf/experiments/strategies/optimise/optimise.hpp>
#include <simsurf/experiments/strategies/optimise/plan.hpp>
#include <simsurf/experiments/study/sequential_spec.hpp>
#include <simsurf/experiments/uncertain/uncertain_inputs.hpp>

namespace simsurf::front {
namespace {

/// The check's share of the runs; and where a chance or a quantile needs many runs at each point.
constexpr double kFrontCheckShare = 0.36, kLongCheckShare = 0.55;
constexpr Index kLeastChecksEach = 3, kLeastCheckedPoints = 3, kMostPointsPerObjective = 20;
/// The points that are checked grow with the root of the check's runs, by this factor.
constexpr double kPointsPerRoot = 2.5;
/// A noisy search replicates once it would have more than so many points for each input, within these bounds.
constexpr Index kNoisyPointsPerInput = 30, kFewestNoisyPoints = 220, kMostNoisyPoints = 360;
/// A step adds this part of the points so far, which keeps the fits few.
constexpr Index kPointsPerNewPoint = 7, kLargestStep = 100;
/// Points share their random numbers in groups of this size.
constexpr Index kSharingPoints = 4;
/// A model that only seems exact may spend one run in so many on repeats, and always a few.
constexpr Index kRunsPerRepeat = 25, kLeastRepeats = 4;

/// The check keeps runs to repeat one lone extreme for each so many of its own, up to a few.
constexpr Index kRepeatsOfExtreme = kRunsToShowTail - 1, kChecksPerExtreme = 20, kMostExtremes = 3;

struct FrontState {
  static FrontState from_archive(const Archive& archive) {
    FrontState state{archive.integer("start"),    archive.integer("budget"), archive.integer("check_first"),
                     archive.number("done") != 0, archive.table("checked"),  archive.integer("opened"),
                     archive.integer("end")};
    for (const Archive& objective : archive.list("memory")) {
      std::vector<std::vector<double>>& fits = state.memory.emplace_back();
      for (Index c = 0; objective.has(std::to_string(c)); ++c)
        fits.push_back(objective.numbers(std::to_string(c)));
    }
    return state;
  }

  Archive archive() const {
    Archive archive;
    archive.put("start", double(start));
    archive.put("budget", double(budget));
    archive.put("check_first", double(check_first));
    archive.put("done", double(is_done));
    archive.put("checked", checked);
    archive.put("opened", double(opened));
    archive.put("end", double(end));
    std::vector<Archive> objectives(memory.size());
    for (std::size_t k = 0; k < memory.size(); ++k)
      for (std::size_t c = 0; c < memory[k].size(); ++c) objectives[k].put(std::to_string(c), memory[k][c]);
    archive.put("memory", objectives);
    return archive;
  }

  Index start = 0, budget = 0;  // the runs spent when this budget was planned, and by its end
  Index check_first = 0;        // the first replication of the fresh runs
  bool is_done = false;
  Table checked{};
  Index opened = 0;  // the points of the first design
  Index end = 0;     // the runs that there is time for, as known when the check began
  FrontSurrogates::Memory memory{};
};

/// One step of the search.
class FrontSearch {
 public:
  FrontSearch(const StudySpec& spec, const Goal& goal, const History& history, FrontState state)
      : spec_(spec),
        goal_(goal),
        history_(history),
        objectives_(spec, goal, history.seen),
        feasible_{spec.domain, {}},
        state_(std::move(state)),
        spent_(history.spent()),
        batch_(spec.domain.dimension(), goal.common_random_numbers),
        replication_(history.asked.next_replication()) {
    for (Index i = 0; i < history.asked.points().rows() && objectives_.is_deterministic(); ++i)
      feasible_.spent.insert(Table(history.asked.points().row(i)).values());
  }

  Step step() {
    adopt_budget();
    if (state_.is_done) return {batch_, state_.archive(), true};
    if (state_.checked.rows() > 0) return history_.pending() > 0 ? Step() : repeat_extremes();
    plan();
    const Index room = budget_ - checks_ - spent_;
    if (room >= runs_each_ && !goal_.is_listed()) search(room / runs_each_);
    if (batch_.requests() > 0) return {batch_, state_.archive()};
    if (history_.pending() > 0) return {};
    check();
    return batch_.requests() > 0 ? Step{batch_, state_.archive()} : finish();
  }

 private:
  /// A search that time cut short goes on, in a later session, as if its budget had been raised.
  Step finish() {
    state_.is_done = true;
    state_.budget = std::min(state_.budget, state_.end);
    return {batch_, state_.archive(), true};
  }

  void adopt_budget() {
    if (state_.budget == goal_.runs) return;
    if ((state_.is_done || state_.checked.rows() > 0) &&
        goal_.runs - spent_ < least_for_goal(spec_, goal_, true))
      return;
    state_ = {.start = spent_, .budget = goal_.runs, .opened = state_.opened, .memory = state_.memory};
  }

  void plan() {
    budget_ = std::max(std::min(state_.budget, history_.pacing.horizon), spent_ + least_check());
    const Index runs = budget_ - state_.start;
    if (objectives_.is_deterministic()) return;
    for (Index k = 0; k < objectives_.size(); ++k) {
      const search::Plan own(objectives_.evidence(k), state_.start, budget_, 0, 0);
      runs_each_ = std::max(runs_each_, own.least_runs);
      checks_each_ = std::max({checks_each_, own.needed_checks, own.least_runs});
      shares_numbers_ = shares_numbers_ && !own.shares_no_numbers;
    }
    checks_ =
        std::max(Index((checks_each_ > kLeastChecksEach ? kLongCheckShare : kFrontCheckShare) * double(runs)),
                 least_check());
    const Index points =
        std::clamp(kNoisyPointsPerInput * spec_.domain.dimension(), kFewestNoisyPoints, kMostNoisyPoints);
    runs_each_ = std::max(runs_each_, (runs - checks_) / points + 1);
  }

  /// Without noise there is no check, and a budget that was lowered below the runs spent adds none.
  Index least_check() const {
    return objectives_.is_deterministic() ? 0 : kLeastChecksEach * kLeastCheckedPoints;
  }

  Stream stream(Index purpose) const {
    return StreamAddress(spec_.seed, Activity::analysis, history_.asked.size()).stream(0, purpose);
  }

  void request(const Table& points, Index runs) {
    const Index group = shares_numbers_ && !objectives_.is_deterministic() ? kSharingPoints : 1;
    for (Index i = 0; i < points.rows(); ++i) {
      batch_.add(points.row(i), spec_.deterministic ? 0 : replication_, runs);
      if ((i + 1) % group == 0 || i + 1 == points.rows()) replication_ += runs;
    }
  }

  /// The user's points and some that are evenly spread, while there are too few to learn from.
  bool opens(Index room) {
    constexpr Index kPointsPerOpeningPoint = 8;
    const Index d = encoded_dimension(spec_.domain), working = history_.seen.points_working(),
                wanted = std::max(
                    {2 * d + 4, std::min(room / kPointsPerOpeningPoint, 10 * d), history_.pacing.width});
    Table points(0, spec_.domain.dimension());
    for (Index i = 0; i < spec_.start.points.rows(); ++i)
      if (history_.asked.find(spec_.start.points.row(i)) < 0) points.append(spec_.start.points.row(i));
    const bool lacks_runs = working < std::min(d + 2, wanted / 2) && history_.pending() == 0;
    // A time limit may turn out to allow many more runs than was first guessed.
    if (lacks_runs || (2 * state_.opened < wanted && working < wanted)) {
      const Index count = std::min(wanted, std::max<Index>(room / 2, 1));
      const Table spread = spread_over(spec_.domain, state_.opened + count,
                                       StreamAddress(spec_.seed, Activity::design).stream());
      for (Index i = state_.opened; i < spread.rows(); ++i)
        if (history_.asked.find(spread.row(i)) < 0) points.append(spread.row(i));
      state_.opened += count;
    }
    // A crash may follow the seed.
    shares_numbers_ = shares_numbers_ && (working > 0 || history_.seen.size() == 0);
    points = points.select_rows(indices(std::min(points.rows(), room)));
    // One repeat may show that there is no noise, so replications wait for it.
    const bool may_be_exact =
        objectives_.evidence().repeats().leave_room() && !objectives_.is_deterministic();
    request(points, may_be_exact ? 1 : runs_each_);
    if (may_be_exact && points.rows() > 0 && points.rows() < room) request(Table(points.row(0)), 1);
    return points.rows() > 0;
  }

  /// A repeat that could show the model to be exact; or, if it seems so, to be otherwise.
  std::optional<Index> point_to_repeat(const FrontSurrogates& surrogates) const {
    const search::Repeats& repeats = objectives_.evidence().repeats();
    if (!repeats.leave_room() || history_.pending() > 0) return std::nullopt;
    if (!repeats.show_no_noise())
      return repeats.count() < kLeastRepeats ? repeats.telling_point() : std::nullopt;
    return repeats.count() < kLeastRepeats + goal_.runs / kRunsPerRepeat ? surrogates.outlier()
                                                                         : std::nullopt;
  }

  void search(Index room) {
    if (opens(room) || history_.seen.points_working() == 0) return;
    const Index usual =
        std::clamp<Index>(history_.asked.points().rows() / kPointsPerNewPoint, 2, kLargestStep);
    if (history_.pending() > 0 &&
        history_.room() < std::min(usual * runs_each_, (history_.pacing.width + 3) / 4))
      return;
    const FrontSurrogates surrogates(objectives_, state_.memory, stream(0));
    // If a repeat shows noise, enough runs must be left for a check.
    const bool may_repeat = room > usual + kLeastChecksEach * kLeastCheckedPoints;
    if (const std::optional<Index> point = may_repeat ? point_to_repeat(surrogates) : std::nullopt) {
      request(Table(history_.seen.points().row(*point)), 1);
      --room;
    }
    const Index count = std::min(std::max(usual, std::min(history_.room() / runs_each_, kLargestStep)), room);
    if (count > 0)
      request(
          next_points(objectives_, surrogates, feasible_, history_.asked.pending_points(), count, stream(1)),
          runs_each_);
  }

  /// With uncertain inputs, each point should have the runs that show what those do, if enough points remain.
  Index points_to_explain(Index runs) const {
    constexpr Index kEnoughPoints = 10;
    return spec_.uncertain ? std::max(runs / runs_for_shares(spec_.uncertain->domain()), kEnoughPoints)
                           : runs;
  }

  void check() {
    state_.end = budget_;
    state_.check_first = replication_;
    if (objectives_.is_deterministic()) return;
    const Index left = budget_ - spent_,
                runs = left - kRepeatsOfExtreme * std::min(left / kChecksPerExtreme, kMostExtremes),
                usual = std::min(Index(kPointsPerRoot * std::sqrt(double(runs))),
                                 kMostPointsPerObjective * objectives_.size()),
                affordable =
                    std::max(std::min(runs / checks_each_, points_to_explain(runs)), kLeastCheckedPoints),
                count = std::min(goal_.front_points.value_or(std::min(usual, affordable)),
                                 runs / kLeastChecksEach);
    if (goal_.is_listed())
      state_.checked = goal_.alternatives;
    else if (history_.seen.points_working() > 0)
      state_.checked = favoured_front(objectives_, FrontSurrogates(objectives_, state_.memory, stream(0)),
                                      feasible_, count, runs / count, stream(2));
    for (Index i = 0; i < state_.checked.rows(); ++i)
      batch_.add(state_.checked.row(i), replication_, std::max<Index>(runs / state_.checked.rows(), 2));
  }

  /// A lone run that stands far from the checked ones may be a rare event. Once repeats show that, the
  /// intervals allow for it.
  Step repeat_extremes() {
    const Index most = std::min((state_.end - spent_) / kRepeatsOfExtreme, kMostExtremes);
    std::set<Index> points;
    for (const Index i : sample(state_.checked.rows(), 2 * kMostExtremes, stream(3)))
      for (const Index point : search::lone_extremes(
               objectives_.evidence(), history_.seen.find(state_.checked.row(i)), state_.check_first, 1))
        if (std::ssize(points) < most && points.insert(point).second)
          request(Table(history_.seen.points().row(point)), kRepeatsOfExtreme);
    return finish();
  }

  const StudySpec& spec_;
  const Goal& goal_;
  const History& history_;
  Objectives objectives_;
  search::FeasibleRegion feasible_;
  FrontState state_;
  Index spent_;
  Batch batch_;
  Index replication_;  // the first that no run has had
  Index budget_ = 0, checks_ = 0, runs_each_ = 1, checks_each_ = kLeastChecksEach;
  bool shares_numbers_ = true;
};

}  // namespace
}  // namespace simsurf::front

namespace simsurf {

std::string FrontStrategy::subject() const {
  Strings criteria;
  for (const Criterion& criterion : goal_.all_criteria()) criteria.push_back(meaning_of(spec_, criterion));
  Archive subject;
  subject.put("front", criteria);
  subject.put("settings", std::vector{double(goal_.others.size()), double(goal_.common_random_numbers),
                                      goal_.failures.value_or(-1), double(spec_.deterministic),
                                      double(goal_.has_noise), double(goal_.front_points.value_or(0))});
  subject.put("alternatives", goal_.alternatives.values());
  return subject.bytes();
}

Step FrontStrategy::next(const History& history, const Archive& state) const {
  const History held = paced_for(goal_, history);
  if (held.pending() > 0 && held.room() == 0) return {};
  return front::FrontSearch(spec_, goal_, held,
                            state.has("start") ? front::FrontState::from_archive(state) : front::FrontState())
      .step();
}

Finding FrontStrategy::conclude(const History& history, const Archive& state) const {
  const front::FrontState ended = front::FrontState::from_archive(state);
  const front::Objectives objectives(spec_, goal_, history.seen);
  return front::account_of(
      objectives, front::checked_front(objectives, ended.checked, ended.check_first, history.spent()));
}

std::optional<Index> FrontStrategy::reserve(const Archive& state) const {
  if (spec_.deterministic) return 0;
  if (state.has("checked") && state.table("checked").rows() > 0) return std::nullopt;
  return front::kLeastChecksEach * front::kLeastCheckedPoints;
}

Index FrontStrategy::least_runs() const { return least_for_goal(spec_, goal_, true); }

}  // namespace simsurf

#include <algorithm>
#include <set>

#include <simsurf/analysis/inference/tails.hpp>
#include <simsurf/experiments/strategies/confirm/extremes.hpp>
#include <simsurf/experiments/strategies/confirm/judgement.hpp>
#include <simsurf/experiments/strategies/optimise/optimise.hpp>
#include <simsurf/experiments/strategies/optimise/plan.hpp>
#include <simsurf/experiments/strategies/optimise/proposals.hpp>
#include <simsurf/experiments/strategies/select/contest.hpp>
#include <simsurf/experiments/study/journal.hpp>
#include <simsurf/experiments/study/sequential_spec.hpp>

namespace simsurf::search {
namespace {

constexpr Index kMostSamples = 420;
constexpr Index kRivals = 7, kRivalsOfLocalStage = 2;

enum class Stage { global, local, contest, check, done, repeat };  // as stored

/// All that a search remembers from one batch to the next, besides the runs.
struct Memory {
  Archive archive() const {
    Archive archive, fits;
    archive.put("counts", std::vector{Index(stage), start, budget, steps, contest_first, opening, entrants,
                                      check_first, Index(guaranteed)});
    archive.put("wanted_checks", double(wanted_checks));
    archive.put("best", best);
    archive.put("estimate", estimate);
    archive.put("radii", radii);
    archive.put("rivals", rivals);
    archive.put("alive", alive);
    for (std::size_t c = 0; c < parameters.size(); ++c) fits.put(std::to_string(c), parameters[c]);
    archive.put("parameters", fits);
    return archive;
  }

  static Memory from_archive(const Archive& archive) {
    const std::vector<Index> n = archive.integers("counts");
    Memory memory{Stage(n.at(0)),
                  n.at(1),
                  n.at(2),
                  n.at(3),
                  n.at(4),
                  n.at(5),
                  n.at(6),
                  n.at(7),
                  n.at(8) != 0,
                  archive.numbers("best"),
                  archive.number("estimate"),
                  archive.numbers("radii"),
                  archive.table("rivals"),
                  archive.table("alive")};
    if (archive.has("wanted_checks")) memory.wanted_checks = archive.integer("wanted_checks");
    const Archive fits = archive.nested("parameters");
    while (fits.has(std::to_string(memory.parameters.size())))
      memory.parameters.push_back(fits.numbers(std::to_string(memory.parameters.size())));
    return memory;
  }

  Stage stage = Stage::global;
  Index start = 0, budget = 0;  // the runs before this part of the search, and by its end
  Index steps = 0;              // local ones
  Index contest_first = 0, opening = 0, entrants = 0, check_first = 0;
  bool guaranteed = false;
  std::vector<double> best{};
  double estimate = kMissing;  // of the objective there
  std::vector<double> radii{};
  Table rivals{}, alive{};
  std::vector<std::vector<double>> parameters{};
  Index wanted_checks = 0;
};

std::string subject_of(const StudySpec& spec, const Goal& goal) {
  Archive subject;
  for (std::size_t c = 0; c < goal.criteria.size(); ++c)
    subject.put(std::to_string(c), fmt::format("{} {}", goal.criteria[c].sign, goal.criteria[c].text));
  subject.put("settings",
              std::vector{double(goal.common_random_numbers), goal.tolerance.value_or(0),
                          goal.tolerance ? goal.confidence : 0,
                          spec.refinement ? double(spec.refinement->runs) + spec.refinement->error : 0});
  if (goal.failures) subject.put("failures", *goal.failures);
  if (spec.deterministic) subject.put("deterministic", 1.0);
  subject.put("alternatives", goal.alternatives);
  return subject.bytes();
}

bool has_row(const Table& points, Point x) {
  return std::ranges::any_of(indices(points.rows()),
                             [&](Index i) { return std::ranges::equal(points.row(i), x); });
}

class Search {
 public:
  Search(const StudySpec& spec, const Goal& goal, Laboratory& laboratory, Ledger& ledger)
      : spec_(spec),
        goal_(goal),
        laboratory_(laboratory),
        log_(laboratory.log()),
        journal_(spec, laboratory, ledger, subject_of(spec, goal)),
        feasible_{spec.domain, spec.design.type == "mixture" && spec.points.rows() > 0
                                   ? Support(spec.domain, Points(spec.points))
                                   : Support()} {}

  Decision decide() {
    take_up();
    while (memory_.stage != Stage::done) {
      const Plan plan(*evidence_, memory_.start, memory_.budget, memory_.wanted_checks);
      if (memory_.stage == Stage::global)
        search_globally(plan);
      else if (memory_.stage == Stage::local)
        search_locally(plan);
      else if (memory_.stage == Stage::contest)
        hold_contest(plan);
      else if (memory_.stage == Stage::check)
        check(plan);
      else
        repeat_extremes(plan);
    }
    Decision decision = judgement().decision;
    decision.progress = progress_;
    if (log_.size() > goal_.runs)
      decision.sentences.push_back(fmt::format(
          "The stored search has {} runs, more than 'runs' now allows; none was added.", log_.size()));
    return decision;
  }

 private:
  void read_log() {
    evidence_ = std::make_unique<Evidence>(spec_, goal_, log_);
    if (!spec_.deterministic) return;
    for (const RunLog::Block& block : log_.blocks())
      feasible_.spent.insert(Table(log_.points().row(block.point)).values());
  }

  Judgement judgement() {
    if (!spec_.deterministic)
      return judge(*evidence_, {laboratory_.add_point(memory_.best), memory_.check_first,
                                numbers_of(memory_.rivals), memory_.guaranteed});
    // Without noise, the answer is simply the best run.
    const std::vector<Sample> samples = evidence_->samples();
    Table values(std::ssize(samples), evidence_->criteria());
    for (Index i = 0; i < values.rows(); ++i)
      for (Index c = 0; c < values.columns(); ++c)
        values(i, c) = std::isnan(samples[i].values[c][0]) ? 0 : samples[i].values[c][0];
    std::vector<Index> order = ranked(values);
    std::ranges::stable_partition(order,
                                  [&](Index i) { return samples[i].events(evidence_->failure_rate()) == 0; });
    if (!goal_.tolerance) order.resize(std::min<std::size_t>(order.size(), kRivals + 1));
    for (Index& i : order) i = samples[i].point;
    return judge(*evidence_, {order[0], 0, order, true});
  }

  /// Goes on from the stored batches. With a new budget, the runs that are left are planned afresh.
  void take_up() {
    memory_ = {.start = log_.size(), .budget = goal_.runs};
    for (const Archive& state : journal_.replay()) {
      memory_ = Memory::from_archive(state);
      note_progress(state.integer("spent"));
    }
    read_log();
    const Index left = goal_.runs - log_.size();
    if (memory_.budget == goal_.runs || (memory_.stage == Stage::done && memory_.guaranteed)) return;
    if (left >= least_for_goal(spec_, goal_, true) || (goal_.tolerance && left > 20)) {
      // A ranking goes on where it was; its check's runs were not side by side, so it must start again after
      // one.
      if (!goal_.tolerance || memory_.stage != Stage::contest)
        memory_ = {.best = memory_.best,
                   .parameters = memory_.parameters,
                   .wanted_checks =
                       memory_.stage == Stage::done ? judgement().wanted_checks : memory_.wanted_checks};
      memory_.start = log_.size();
      memory_.budget = goal_.runs;
    } else if (memory_.stage == Stage::repeat) {
      memory_.stage = Stage::done;
    } else if (memory_.stage != Stage::done) {
      if (left < 2 || memory_.best.empty())
        throw InputError(
            "'runs' is {}, but the stored search has made {} and has yet to check its answer; give at least "
            "{}",
            goal_.runs, log_.size(), log_.size() + least_for_goal(spec_, goal_, true));
      memory_.budget = goal_.runs;
      memory_.stage = Stage::check;
    }
  }

  void note_progress(Index spent) {
    if (!std::isnan(memory_.estimate))
      progress_.append(std::vector{double(spent), goal_.criteria[0].sign * memory_.estimate});
  }

  Stream stream(Index purpose) const {
    return StreamAddress(spec_.seed, Activity::analysis, log_.size()).stream(0, purpose);
  }

  std::vector<Index> numbers_of(const Table& points) {
    std::vector<Index> numbers;
    for (Index i = 0; i < points.rows(); ++i) numbers.push_back(laboratory_.add_point(points.row(i)));
    return numbers;
  }

  /// The points share new random numbers, in groups of at most `group`.
  void simulate(const Table& points, Index runs, Index group = 1'000'000) {
    Batch batch{Table(0, points.columns()), {}, {}, goal_.common_random_numbers, memory_.archive()};
    const Index first = evidence_->next_replication();
    for (Index i = 0; i < points.rows(); ++i) {
      if (feasible_.spent.contains(Table(points.row(i)).values())) continue;
      batch.points.append(points.row(i));
      batch.firsts.push_back(spec_.deterministic ? 0 : first + i / group * runs);
      batch.counts.push_back(spec_.deterministic ? 1 : runs);
    }
    run(std::move(batch));
  }

  void run(Batch batch) {
    batch.state.put("spent", double(log_.size()));
    note_progress(log_.size());
    journal_.run(batch);
    read_log();
  }

  /// The latest, and an even part of the rest.
  std::vector<Sample> thinned(const std::vector<Sample>& samples) const {
    if (std::ssize(samples) <= kMostSamples) return samples;
    std::vector<Index> kept = sample(std::ssize(samples) - kMostSamples / 2, kMostSamples / 2, stream(0));
    for (Index i = std::ssize(samples) - kMostSamples / 2; i < std::ssize(samples); ++i) kept.push_back(i);
    return select(samples, kept);
  }

  Table points_of(const std::vector<Sample>& samples) const {
    std::set<Index> points;
    for (const Sample& sample : samples) points.insert(sample.point);
    return log_.points().select_rows(std::vector(points.begin(), points.end()));
  }

  void search_globally(const Plan& plan) {
    if (goal_.tolerance && spec_.deterministic) {
      memory_.stage = Stage::done;
      return simulate(goal_.alternatives, 1);
    }
    if (goal_.tolerance) return open_contest(goal_.alternatives);
    if (log_.size() == 0 || (log_.points().rows() < 3 && log_.size() == memory_.start)) {
      const Table points =
          spread_over(spec_.domain, plan.opening, StreamAddress(spec_.seed, Activity::design).stream());
      return simulate(points, plan.runs_each,
                      plan.limits_a_chance ? 1 : std::max<Index>((points.rows() + 2) / 3, 4));
    }
    const std::vector<Sample> samples = thinned(evidence_->samples());
    const Surrogates surrogates(*evidence_, samples, samples, memory_.parameters, false);
    const Table known = points_of(samples);
    std::vector<Index> leaders = ranked(surrogates.cautious(known, double(plan.checks)));
    leaders.resize(std::min<Index>(std::ssize(leaders), 2));
    memory_.best = feasible_.favourite(surrogates, Box::whole(known.columns()), known.select_rows(leaders), 0,
                                       double(plan.checks), stream(1));
    memory_.estimate = surrogates.objective(surrogates.means(Table(memory_.best))(0, 0));

    const Index room = (plan.global_end - log_.size()) / plan.runs_each;
    if (room > 0) {
      const Index count = room < plan.batch * 3 / 2 ? room : plan.batch;
      Table points = explore(feasible_, surrogates, known, memory_.best, count, plan.runs_each, stream(2));
      // Trying the favourite corrects the surrogate where that matters most, and ties the batches together.
      if (!has_row(points, memory_.best) && points.rows() > 1 && !feasible_.spent.contains(memory_.best))
        std::ranges::copy(memory_.best, points.row(points.rows() - 1).begin());
      if (const auto failed = lone_failure(*evidence_, memory_.best);
          failed && points.rows() > 1 && !has_row(points, evidence_->x(*failed)))
        std::ranges::copy(evidence_->x(*failed), points.row(points.rows() - 2).begin());
      // The level of a rare event shows only over many streams, so a limit on one shares none.
      if (!feasible_.spent.contains(Table(points.row(0)).values()))
        return simulate(points,
                        points.rows() < count ? count * plan.runs_each / points.rows() : plan.runs_each,
                        plan.limits_a_chance ? 1 : points.rows());
    }
    // A point that was never run may lie just inside a failing region.
    if (surrogates.has_failures()) memory_.best = Table(known.row(leaders[0])).values();
    memory_.rivals = challengers(surrogates, known, plan.steps > 0 ? kRivalsOfLocalStage : kRivals);
    if (plan.steps == 0) add_plain_best(samples);
    memory_.radii.assign(known.columns(), 0.1);
    memory_.stage = Stage::local;
  }

  /// The known points, and in a small domain any others, that are likeliest to keep the limits and beat the
  /// favourite.
  Table challengers(const Surrogates& surrogates, Table points, Index count) const {
    if (spec_.domain.combinations() <= 2000)
      points = spread_over(spec_.domain, Index(spec_.domain.combinations()), stream(3));
    const Matrix means = surrogates.means(points), sds = surrogates.sds(points);
    const Eigen::RowVectorXd best = surrogates.means(Table(memory_.best));
    const double doubt = surrogates.sds(Table(memory_.best))(0, 0),
                 hair = 1e-3 * (means.col(0).maxCoeff() - means.col(0).minCoeff()) + 1e-100;
    Table scores(0, 2);
    for (Index i = 0; i < points.rows(); ++i) {
      double worst = best.tail(best.size() - 1).maxCoeff() > 0
                         ? -kInfinity
                         : (means(i, 0) - best(0)) / (std::hypot(sds(i, 0), doubt) + hair);
      for (Index c = 1; c < means.cols(); ++c) worst = std::max(worst, means(i, c) / (sds(i, c) + 1e-100));
      // In a continuous domain a near neighbour of the favourite is no alternative to it.
      const bool is_same = TrustRegion{memory_.best, std::vector(points.columns(), 0.02)}.is_near(
                               spec_.domain, points.row(i)) &&
                           !std::isfinite(spec_.domain.combinations());
      scores.append(
          std::vector{worst, is_same || std::ranges::equal(points.row(i), memory_.best) ? 1.0 : -1.0});
    }
    std::vector<Index> order = ranked(scores);
    std::erase_if(order, [&](Index i) { return scores(i, 1) > 0; });
    order.resize(std::min(std::ssize(order), count));
    return points.select_rows(order);
  }

  /// The point whose own runs look best is a rival too, in case the surrogate has gone astray.
  void add_plain_best(const std::vector<Sample>& samples) {
    std::map<Index, std::vector<Tally>> tallies;
    for (const Sample& sample : samples) {
      std::vector<Tally>& own = tallies.try_emplace(sample.point, evidence_->criteria()).first->second;
      for (Index c = 0; c < evidence_->criteria(); ++c)
        for (const double value : sample.known(c)) own[c].add(value);
    }
    std::optional<std::pair<double, Index>> best;
    for (const auto& [point, own] : tallies) {
      const bool keeps_limits = std::all_of(own.begin() + 1, own.end(), [](const Tally& limit) {
        return limit.count() > 1 && limit.mean() + limit.standard_error() <= 0;
      });
      if (keeps_limits && own[0].count() > 0 && (!best || own[0].mean() < best->first))
        best = {own[0].mean(), point};
    }
    if (best && !has_row(memory_.rivals, evidence_->x(best->second)))
      memory_.rivals.append(evidence_->x(best->second));
  }

  void search_locally(const Plan& plan) {
    TrustRegion region{memory_.best, memory_.radii};
    // Later steps get more runs, since they must see smaller differences.
    const Index left = plan.local_end - log_.size(), steps_left = plan.steps - memory_.steps;
    const double weight =
        double(memory_.steps + 4) / (double(steps_left) * (double(memory_.steps + plan.steps - 1) / 2 + 4));
    const Index allowance =
        steps_left > 0 ? std::clamp(Index(weight * double(left)), std::min(plan.stencil, left), left) : 0;
    if (memory_.steps > 0) {
      std::vector<Sample> samples = evidence_->samples();
      const std::vector<Sample> all = thinned(samples);
      const Index latest = Index(samples.back().seeds.size());
      std::erase_if(samples, [&](const Sample& sample) {
        return !region.is_near(spec_.domain, evidence_->x(sample.point));
      });
      samples.erase(samples.begin(),
                    samples.end() - std::min(std::ssize(samples), std::max(kMostSamples, 5 * plan.stencil)));
      if (samples.size() > 2) {
        const Surrogates surrogates(*evidence_, samples, all, memory_.parameters, true);
        // The last move is never tried, so the contest needs a point nearby that is known to work.
        if (allowance < 3 && surrogates.has_failures()) {
          const Table known = points_of(samples);
          memory_.rivals.append(known.row(ranked(surrogates.cautious(known, double(plan.checks)))[0]));
        }
        region.move(spec_.domain, surrogates,
                    feasible_.favourite(surrogates, region.box(spec_.domain), Table(region.centre), 20,
                                        double(plan.checks), stream(1)),
                    latest);
        memory_.estimate = surrogates.objective(surrogates.means(Table(region.centre))(0, 0));
      }
    }
    memory_.best = region.centre;
    memory_.radii = region.radii;
    if (allowance < 3) {
      Table entrants(memory_.best);
      for (Index i = 0; i < memory_.rivals.rows(); ++i)
        if (!std::ranges::equal(memory_.rivals.row(i), memory_.best)) entrants.append(memory_.rivals.row(i));
      return open_contest(entrants);
    }
    const Index runs = spec_.deterministic
                           ? 1
                           : std::max(allowance / plan.stencil, std::min(plan.least_runs, allowance / 3));
    const Table points = region.design(feasible_, allowance / runs, stream(2));
    ++memory_.steps;
    // Shared numbers show differences, but a limit is on a level, which takes many different streams.
    const Index groups = plan.limits_a_chance ? points.rows() : (plan.has_limits ? 3 : 1);
    simulate(points, std::max(runs, allowance / points.rows()), (points.rows() + groups - 1) / groups);
  }

  void open_contest(const Table& entrants) {
    memory_.rivals = memory_.alive = entrants;
    memory_.entrants = entrants.rows();
    memory_.contest_first = evidence_->next_replication();
    memory_.opening = 0;
    memory_.stage = Stage::contest;
  }

  void hold_contest(const Plan& plan) {
    const Index left = plan.contest_end - log_.size();
    if (memory_.opening == 0) {
      const Index room = left / memory_.entrants;
      memory_.opening = goal_.tolerance ? std::clamp<Index>(room / 4, std::min<Index>(room, 10), 20)
                                        : std::min(room, std::max<Index>(room / 3, 3));
      if (memory_.opening > 1 && !spec_.deterministic && (memory_.entrants > 1 || goal_.tolerance))
        return simulate(memory_.alive, memory_.opening);
      if (memory_.best.empty()) memory_.best = Table(memory_.alive.row(0)).values();
      memory_.stage = Stage::check;
      return;
    }
    const Contest contest(*evidence_, goal_, numbers_of(memory_.alive), memory_.contest_first,
                          memory_.opening, memory_.entrants);
    const Index winner =
        contest.winner(memory_.steps > 0 ? laboratory_.add_point(memory_.rivals.row(0)) : -1);
    memory_.best = Table(evidence_->x(winner)).values();
    memory_.estimate = Estimate::of(evidence_->at(winner).known(0), goal_.confidence).mean;
    memory_.alive = log_.points().select_rows(contest.survivors());
    const Index made = evidence_->next_replication() - memory_.contest_first;
    const Index runs =
        std::min(left / memory_.alive.rows(), std::max<Index>(made / (goal_.tolerance ? 4 : 2), 2));
    if (memory_.alive.rows() > 1 && runs > 0) return simulate(memory_.alive, runs);
    memory_.guaranteed = goal_.tolerance && memory_.alive.rows() == 1;
    if (memory_.alive.rows() == 1) memory_.best = memory_.alive.values();
    memory_.stage = Stage::check;
  }

  void check(const Plan& plan) {
    const Index left = memory_.budget - log_.size(),
                usual = std::clamp(log_.size() / 10, std::min<Index>(30, plan.checks), plan.checks),
                runs =
                    std::min(left, goal_.tolerance ? std::max(usual, plan.needed_checks) : 2 * plan.checks),
                kept_back = runs >= plan.checks ? plan.repeats : 0;
    memory_.check_first = evidence_->next_replication();
    memory_.stage = kept_back > 0 ? Stage::repeat : Stage::done;
    simulate(Table(memory_.best), runs - kept_back);
  }

  /// The runs that no lone extreme needs go to the check.
  void repeat_extremes(const Plan& plan) {
    constexpr Index kEach = kRunsToShowTail - 1;
    const Index left = std::min(memory_.budget - log_.size(), plan.repeats),
                best = laboratory_.add_point(memory_.best);
    const std::vector<Index> points = lone_extremes(*evidence_, best, memory_.check_first, left / kEach);
    memory_.stage = Stage::done;
    Batch batch{log_.points().select_rows(points),
                {},
                std::vector(points.size(), kEach),
                goal_.common_random_numbers,
                memory_.archive()};
    const Index first = evidence_->next_replication();
    for (Index k = 0; k < std::ssize(points); ++k) batch.firsts.push_back(first + k * kEach);
    if (const Index spent = kEach * std::ssize(points); spent < left) {
      batch.points.append(memory_.best);
      batch.firsts.push_back(first + spent);
      batch.counts.push_back(left - spent);
    }
    run(std::move(batch));
  }

  const StudySpec& spec_;
  const Goal& goal_;
  Laboratory& laboratory_;
  const RunLog& log_;
  Journal journal_;
  std::unique_ptr<Evidence> evidence_;
  FeasibleRegion feasible_;
  Memory memory_;
  Table progress_{0, 2};
};

}  // namespace
}  // namespace simsurf::search

simsurf::Decision simsurf::pursue(const StudySpec& spec, const Goal& goal, Laboratory& laboratory,
                                  Ledger& ledger) {
  return search::Search(spec, goal, laboratory, ledger).decide();
}

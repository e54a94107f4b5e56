// The stages of a search that look for the best point.

#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/strategies/confirm/extremes.hpp>
#include <simsurf/experiments/strategies/optimise/rivals.hpp>
#include <simsurf/experiments/strategies/optimise/search.hpp>
#include <simsurf/experiments/study/sequential_spec.hpp>

namespace simsurf::search {
namespace {

constexpr Index kMostSamples = 420;
/// The most points in one global step, since each costs a pass over the candidates.
constexpr Index kLargestBatch = 64;
constexpr double kFirstRadius = 0.1;
/// The points that are run once, before a first design with replications, to see whether it needs them.
constexpr Index kNoiseScouts = 4;
/// After so many equal repeats that proved nothing, no more are spent on the question.
constexpr Index kMostIdleRepeats = 4;
/// The last part of a global stage that places the optimum. One in so many of its points still looks
/// elsewhere.
constexpr double kPlacingShare = 0.6;
constexpr Index kPointsPerExplorer = 4;
/// A first design has this many sets of random numbers, unless that leaves a set fewer points than this.
constexpr Index kOpeningStreams = 3, kLeastSharing = 4;
/// A local step with fewer runs is not worth taking. With a limit, a step has so many sets of random numbers.
constexpr Index kLeastStepRuns = 3, kStreamsForLimit = 3;
/// A move of the trust region reads at least so many steps' points, and tries so many others at random.
constexpr Index kStepsRemembered = 5, kRandomStarts = 20;
/// A local step's runs are in proportion to its number and this.
constexpr double kHeadStart = 4;

/// Whether the objective's emulator knows more of a run that it has not seen than the runs' mean does.
bool shows_signal(const Surrogates& surrogates, const Table& known) {
  constexpr double kLeastSkill = 0.15, kLeastRangeInSds = 0.25;
  const Emulator* emulator = surrogates.emulator(0);
  if (emulator == nullptr) return false;
  const Vector means = surrogates.means(known).col(0);
  return emulator->held_out_skill() > kLeastSkill &&
         means.maxCoeff() - means.minCoeff() > kLeastRangeInSds * std::sqrt(emulator->own_noise());
}

/// The lowest sample's point, if it stands out from the rest and has had few samples.
std::optional<Index> lone_low(const std::vector<Sample>& samples) {
  constexpr double kSds = 3, kSdsPerDeviation = 1.48;
  constexpr Index kMostSamplesOfIt = 2;
  std::vector<double> means, deviations;
  std::vector<Index> points;
  for (const Sample& sample : samples)
    if (const double mean = Tally(sample.known(0)).mean(); !std::isnan(mean)) {
      means.push_back(mean);
      points.push_back(sample.point);
    }
  if (means.empty()) return std::nullopt;
  const double middle = median(means);
  for (const double mean : means) deviations.push_back(std::abs(mean - middle));
  const Index lowest = std::ranges::min_element(means) - means.begin();
  const bool stands_out = middle - means[lowest] > kSds * kSdsPerDeviation * median(deviations);
  return stands_out && std::ranges::count(points, points[lowest]) <= kMostSamplesOfIt
             ? std::optional(points[lowest])
             : std::nullopt;
}

}  // namespace

/// The latest, and an even part of the rest.
std::vector<Sample> Search::thinned(const std::vector<Sample>& samples) const {
  if (std::ssize(samples) <= kMostSamples) return samples;
  std::vector<Index> kept =
      sample(std::ssize(samples) - kMostSamples / 2, kMostSamples / 2, stream(Draw::thinning));
  for (Index i = std::ssize(samples) - kMostSamples / 2; i < std::ssize(samples); ++i) kept.push_back(i);
  return select(samples, kept);
}

Table Search::points_of(const std::vector<Sample>& samples) const {
  std::set<Index> points;
  for (const Sample& sample : samples) points.insert(sample.point);
  return log_.points().select_rows(std::vector(points.begin(), points.end()));
}

/// The next points of the sequence that the first design began.
Table Search::next_spread(Index count) {
  Index& opened = state_.global.opened;
  const Table all =
      spread_over(spec_.domain, opened + count, StreamAddress(spec_.seed, Activity::design).stream());
  const std::vector<Index> rows = indices(all.rows());
  return all.select_rows(
      std::span(rows).subspan(std::min(std::exchange(opened, opened + count), all.rows())));
}

/// Asks for the user's points, and for some that are evenly spread, as long as there are too few to learn
/// from.
bool Search::opens(const Plan& plan) {
  const Index opened = state_.global.opened,
              room = std::max<Index>((plan.global_end - spent_) / plan.runs_each, 1);
  const bool is_first = history_.asked.size() == 0 ||
                        (log_.points().rows() < plan.fewest_points && spent_ == state_.start && opened == 0);
  const Repeats& repeats = evidence_.repeats();
  const bool is_noise_unknown = repeats.leave_room() && repeats.count() == 0;
  const bool scouts = is_first && is_noise_unknown && plan.runs_each > 1 && history_.pacing.width == 0;
  Table points(0, spec_.domain.dimension());
  for (Index i = 0; i < spec_.start.points.rows() && points.rows() < room; ++i)
    if (const Index number = log_.find(spec_.start.points.row(i)); number < 0)
      points.append(spec_.start.points.row(i));
  // A time limit may turn out to allow many more runs than was guessed.
  if (is_first || (opened > 0 && 2 * opened < plan.opening && spent_ < plan.global_end)) {
    const Table spread = next_spread(
        std::min(scouts ? kNoiseScouts : std::max<Index>(plan.opening - opened, 1), room - points.rows()));
    for (Index i = 0; i < spread.rows(); ++i)
      if (!has_row(points, spread.row(i))) points.append(spread.row(i));
  }
  if (scouts) state_.global.opened = 1;
  request(points, scouts ? 1 : plan.runs_each,
          plan.shares_no_numbers
              ? 1
              : std::max((points.rows() + kOpeningStreams - 1) / kOpeningStreams, kLeastSharing));
  if (is_first && is_noise_unknown && points.rows() > 0 &&
      (scouts || (plan.runs_each == 1 && points.rows() < room)))
    batch_.add(points.row(0), fresh_replication(), 1);
  // A crash may follow the seed, so while no run has worked each point gets its own.
  if (batch_.requests() == 0 && history_.pending() == 0 && log_.count(RunLog::State::worked) == 0 &&
      spent_ < plan.global_end)
    request(next_spread(std::min(plan.fewest_points, room)), 1, 1);
  if (batch_.requests() > 0) return true;
  return waits_ = history_.pending() > 0 &&
                  log_.points_tried() < std::min(Plan::enough_of(plan.opening), log_.points().rows());
}

/// While the runs show no signal, the expected improvement is only the emulator's doubt, which is largest on
/// the box's faces. The first design goes on instead, with as few runs at each point as will do.
bool Search::spreads_further(const Plan& plan, const Surrogates& surrogates,
                             const std::vector<Sample>& samples, Index runs) {
  constexpr Index kAroundLow = 5, kMostPoints = 300;
  if (plan.has_limits || evidence_.is_exact(0) || evidence_.aims_at_target(0) || surrogates.has_failures() ||
      std::ssize(samples) > kMostPoints || shows_signal(surrogates, points_of(samples)))
    return false;
  const Index each = std::max(plan.least_runs, plan.runs_each / 2), count = runs / each;
  const std::optional<Index> low = lone_low(samples);
  const Table points = low ? TrustRegion{Table(evidence_.x(*low)).values(),
                                         std::vector(spec_.domain.dimension(), kFirstRadius)}
                                 .design(feasible_, std::min(kAroundLow, count), stream(Draw::neighbours))
                           : next_spread(count);
  request(points, each, plan.shares_no_numbers ? 1 : kCountless);
  return batch_.requests() > 0;
}

void Search::search_globally(const Plan& plan) {
  if (goal_.is_listed() && spec_.deterministic) {
    state_.stage = Stage::done;
    return request(goal_.alternatives, 1);
  }
  if (goal_.is_listed()) return open_contest(goal_.alternatives);
  if (opens(plan)) return;
  const std::vector<Sample> samples = thinned(evidence_.samples());
  const Surrogates surrogates(evidence_, samples, samples, state_.parameters, false);
  const Table known = points_of(samples);
  std::vector<Index> leaders = ranked(surrogates.cautious(known, double(plan.checks)));
  leaders.resize(std::min<Index>(std::ssize(leaders), 2));
  state_.best = feasible_.favourite(surrogates, Box::whole(known.columns()), known.select_rows(leaders), 0,
                                    double(plan.checks), stream(Draw::favourite));
  state_.estimate = surrogates.objective(surrogates.means(Table(state_.best))(0, 0));

  const Index room = (plan.global_end - spent_) / plan.runs_each;
  if (room > 0) {
    const Index usual = std::clamp(history_.room() / plan.runs_each, plan.batch, kLargestBatch),
                count = room < usual * 3 / 2 ? room : usual;
    if (const std::optional<Index> telling = evidence_.repeats().telling_point();
        telling && evidence_.repeats().count() < kMostIdleRepeats && count < room && history_.pending() == 0)
      repeat(*telling);
    // The last runs go to the favourite, however little is known.
    if (2 * count < room && spreads_further(plan, surrogates, samples, count * plan.runs_each)) return;
    // Where no local stage will follow and there is no limit, most of this stage goes to placing the optimum.
    const bool places_optimum = plan.steps == 0 && goal_.criteria.size() == 1 &&
                                !evidence_.aims_at_target(0) && surrogates.emulator(0) != nullptr &&
                                !surrogates.has_failures();
    const bool is_late =
        double(plan.global_end - spent_) <= kPlacingShare * double(plan.global_end - state_.start);
    const Index placing = places_optimum && is_late ? count - count / kPointsPerExplorer : 0;
    Table points =
        explore(feasible_, surrogates, known, state_.best,
                {count, plan.runs_each, history_.asked.pending_points(), placing}, stream(Draw::batch));
    // Trying the favourite corrects the surrogate where that matters most, and ties the batches together.
    if (!places_optimum && !has_row(points, state_.best) && points.rows() > 1 &&
        !feasible_.spent.contains(state_.best))
      std::ranges::copy(state_.best, points.row(points.rows() - 1).begin());
    if (const auto failed = lone_failure(evidence_, state_.best);
        failed && points.rows() > 1 && !has_row(points, evidence_.x(*failed)))
      std::ranges::copy(evidence_.x(*failed), points.row(points.rows() - 2).begin());
    // The level of a rare event shows only over many streams, so a limit on one shares none.
    if (!feasible_.spent.contains(Table(points.row(0)).values()))
      return request(points, points.rows() < count ? count * plan.runs_each / points.rows() : plan.runs_each,
                     plan.shares_no_numbers ? 1 : points.rows());
  }
  // A point that was never run may lie just inside a failing region.
  if (surrogates.has_failures()) state_.best = Table(known.row(leaders[0])).values();
  state_.contest.rivals = challengers(spec_.domain, surrogates, state_.best, known,
                                      plan.steps > 0 ? kRivalsOfLocalStage : kRivals, stream(Draw::rivals));
  if (const std::optional<Index> plain = plan.steps == 0 ? plain_best(evidence_, samples) : std::nullopt;
      plain && !has_row(state_.contest.rivals, evidence_.x(*plain)))
    state_.contest.rivals.append(evidence_.x(*plain));
  if (const std::optional<Index> plain = plain_best(evidence_, samples);
      plain && refutes(evidence_, *plain, state_.estimate))
    state_.best = Table(evidence_.x(*plain)).values();
  state_.local.radii.assign(known.columns(), kFirstRadius);
  state_.stage = Stage::local;
}

void Search::move(TrustRegion& region, const Plan& plan, bool is_last) {
  state_.local.seen = log_.size();
  std::vector<Sample> samples = evidence_.samples();
  const std::vector<Sample> all = thinned(samples);
  const Index latest = Index(samples.back().seeds.size());
  std::erase_if(samples, [&](const Sample& sample) {
    return !region.is_near(spec_.domain, evidence_.x(sample.point));
  });
  samples.erase(
      samples.begin(),
      samples.end() - std::min(std::ssize(samples), std::max(kMostSamples, kStepsRemembered * plan.stencil)));
  if (samples.size() > 2) {
    const Surrogates surrogates(evidence_, samples, all, state_.parameters, true);
    // The last move is never tried, so the contest needs a point nearby that is known to work.
    if (is_last && surrogates.has_failures()) {
      const Table known = points_of(samples);
      state_.contest.rivals.append(known.row(ranked(surrogates.cautious(known, double(plan.checks)))[0]));
    }
    region.move(spec_.domain, surrogates,
                feasible_.favourite(surrogates, region.box(spec_.domain), Table(region.centre), kRandomStarts,
                                    double(plan.checks), stream(Draw::favourite)),
                latest);
    state_.estimate = surrogates.objective(surrogates.means(Table(region.centre))(0, 0));
  }
}

void Search::search_locally(const Plan& plan) {
  TrustRegion region{state_.best, state_.local.radii};
  // Later steps get more runs, since they must see smaller differences.
  const Index left = plan.local_end - spent_, steps_left = plan.steps - state_.local.steps;
  const double weight = (double(state_.local.steps) + kHeadStart) /
                        (double(steps_left) * (double(state_.local.steps + plan.steps - 1) / 2 + kHeadStart));
  const Index allowance =
      steps_left > 0 ? std::clamp(Index(weight * double(left)), std::min(plan.stencil, left), left) : 0;
  const bool is_last = allowance < kLeastStepRuns;
  // With runs in flight, a move waits for news, or the box would shrink on the same runs again and again.
  const bool has_news = history_.pending() == 0 || log_.size() - state_.local.seen >= plan.stencil / 2;
  if (state_.local.steps > 0 && (has_news || is_last)) move(region, plan, is_last);
  state_.best = region.centre;
  state_.local.radii = region.radii;
  if (is_last) {
    Table entrants(state_.best);
    for (Index i = 0; i < state_.contest.rivals.rows(); ++i)
      if (!std::ranges::equal(state_.contest.rivals.row(i), state_.best))
        entrants.append(state_.contest.rivals.row(i));
    return open_contest(entrants);
  }
  const Index runs =
      evidence_.is_deterministic()
          ? 1
          : std::max(allowance / plan.stencil, std::min(plan.least_runs, allowance / kLeastStepRuns));
  const Table points = region.design(feasible_, allowance / runs, stream(Draw::batch));
  ++state_.local.steps;
  // Shared numbers show differences, but a limit is on a level, which takes many different streams.
  const Index groups = plan.shares_no_numbers ? points.rows() : (plan.has_limits ? kStreamsForLimit : 1);
  request(points, std::max(runs, allowance / points.rows()), (points.rows() + groups - 1) / groups);
}

}  // namespace simsurf::search

#include <algorithm>

#include <simsurf/experiments/strategies/calibrate/account.hpp>
#include <simsurf/experiments/strategies/calibrate/calibrate.hpp>
#include <simsurf/experiments/strategies/optimise/optimise.hpp>
#include <simsurf/experiments/study/sequential_spec.hpp>

namespace simsurf::calibrate {
namespace {

/// The check runs the sample with one run in so many, and the best match with one in so many, within bounds.
constexpr Index kRunsPerCheck = 12, kLeastSampleChecks = 8, kMostSampleChecks = 300;
constexpr Index kRunsPerBestCheck = 40, kLeastBestChecks = 4, kMostBestChecks = 100;
constexpr Index kLeastCheck = kLeastSampleChecks + kLeastBestChecks;
/// The first wave has one run in so many, up to a number of points that grows with the inputs.
constexpr Index kRunsPerFirstPoint = 5, kMostFirstPoints = 100, kFirstPointsPerInput = 10;
/// The later waves. Where the emulator's doubt is what matters, each wave narrows the next, so there are
/// more.
constexpr Index kNoisyWaves = 4, kQuietWaves = 7;
/// The points that the waves share the runs among, where noise matters most and where the doubt does.
constexpr Index kNoisyPoints = 230, kQuietPoints = 480;
/// Further runs gain nothing once the doubt's variance is this part of all else's, at nearly every point
/// left.
constexpr double kNegligibleDoubt = 0.005;
constexpr Index kLeastWaves = 2, kLeastWavePoints = 150, kMostRepeats = 6;

struct WaveState {
  static WaveState from_archive(const Archive& archive) {
    WaveState state{archive.integer("start"),  archive.integer("budget"), archive.integer("waves"),
                    archive.integer("opened"), archive.integer("latest"), archive.integer("check_first")};
    for (Index k = 0; archive.has(fmt::format("memory {}", k)); ++k)
      state.memory.push_back(archive.numbers(fmt::format("memory {}", k)));
    if (archive.has("conclusion")) state.conclusion = Conclusion::from_archive(archive.nested("conclusion"));
    return state;
  }

  Archive archive() const {
    Archive archive;
    for (const auto& [name, count] : {std::pair("start", start),
                                      {"budget", budget},
                                      {"waves", waves},
                                      {"opened", opened},
                                      {"latest", latest},
                                      {"check_first", check_first}})
      archive.put(name, double(count));
    for (std::size_t k = 0; k < memory.size(); ++k) archive.put(fmt::format("memory {}", k), memory[k]);
    if (conclusion) archive.put("conclusion", conclusion->archive());
    return archive;
  }

  Index start = 0, budget = 0;  // the runs spent when this budget was planned, and by its end
  Index waves = 0;              // of this budget, after the first design
  Index opened = 0;             // the points of the first design
  Index latest = 0;             // the runs of the latest wave
  Index check_first = 0;        // the first replication of the fresh runs
  Match::Memory memory{};
  std::optional<Conclusion> conclusion{};
};

/// One step of a calibration.
class Waves {
 public:
  Waves(const StudySpec& spec, const Calibration& calibration, const History& history, WaveState state)
      : spec_(spec),
        calibration_(calibration),
        history_(history),
        evidence_(spec, calibration.reading, history.seen),
        has_noise_(!evidence_.is_deterministic()),
        feasible_{spec.domain, {}},
        state_(std::move(state)),
        spent_(history.spent()),
        batch_(spec.domain.dimension()),
        replication_(history.asked.next_replication()) {}

  Step step() {
    adopt_budget();
    if (state_.conclusion) return {batch_, state_.archive(), true};
    // With `parallel`, a wave starts once half of the one before is back.
    if (2 * history_.pending() > state_.latest) return {};
    budget_ = std::max(std::min(state_.budget, history_.pacing.horizon), spent_ + kLeastCheck);
    const Index room = budget_ - spent_ - sample_checks() - best_checks();
    if (room <= 0 && history_.pending() > 0) return {};
    const TargetRuns runs(spec_.domain, calibration_, history_.seen, has_noise_);
    const Index usable =
        std::ranges::count_if(runs.admitted, [](const Table& own) { return own.rows() > 0; });
    if (room > 0) open(room, usable);
    if (batch_.requests() == 0 && usable == 0 && history_.pending() == 0)
      throw WorkError("no run gave a value for every target; see failures.csv and runs.csv");
    if (batch_.requests() == 0 && usable > 0) {
      const Match match(spec_.domain, calibration_, runs, has_noise_, state_.memory);
      if (room > 0) add_wave(match, room);
      if (batch_.requests() == 0 && history_.pending() == 0) check(match, runs);
    }
    if (batch_.requests() == 0 && !state_.conclusion) return {};
    state_.latest = batch_.runs();
    return {batch_, state_.archive(), state_.conclusion.has_value()};
  }

 private:
  void adopt_budget() {
    const Goal& reading = calibration_.reading;
    if (state_.budget == reading.runs) return;
    if (state_.conclusion && reading.runs - spent_ < least_for_goal(spec_, reading, true)) return;
    state_ = {.start = spent_, .budget = reading.runs, .opened = state_.opened, .memory = state_.memory};
  }

  Index sample_checks() const {
    return std::clamp((budget_ - state_.start) / kRunsPerCheck, kLeastSampleChecks, kMostSampleChecks);
  }
  Index best_checks() const {
    return has_noise_
               ? std::clamp((budget_ - state_.start) / kRunsPerBestCheck, kLeastBestChecks, kMostBestChecks)
               : 1;
  }

  Stream stream() const {
    return StreamAddress(spec_.seed, Activity::analysis, history_.asked.size()).stream();
  }

  /// Every request has replications of its own, since a small domain may be asked for a point twice.
  void request(Point x, Index runs) {
    if (spec_.deterministic && (history_.asked.find(x) >= 0 || !asked_.insert(Table(x).values()).second))
      return;
    batch_.add(x, spec_.deterministic ? 0 : replication_, runs);
    replication_ += runs;
  }

  /// The first wave, which is spread over everything; and more such while few runs have worked.
  void open(Index room, Index usable) {
    const Index d = encoded_dimension(spec_.domain),
                wanted = std::max(
                    std::min(room / kRunsPerFirstPoint, std::max(kMostFirstPoints, kFirstPointsPerInput * d)),
                    2 * d + 6);
    const bool lacks_runs = usable < d + 3 && history_.pending() == 0;
    // A time limit may turn out to allow many more runs than was first guessed.
    if (!lacks_runs && (2 * state_.opened >= wanted || usable >= wanted)) return;
    const Index count = std::min(std::max(wanted, std::min(history_.pacing.width, room / 3)), room);
    const Table spread = spread_over(spec_.domain, state_.opened + count,
                                     StreamAddress(spec_.seed, Activity::design).stream());
    for (Index i = state_.opened; i < spread.rows(); ++i) request(spread.row(i), 1);
    state_.opened += count;
    // One repeat may show that there is no noise.
    if (evidence_.repeats().leave_room() && has_noise_ && batch_.requests() > 0 && batch_.runs() < room)
      request(Table(batch_.points.row(0)).row(0), 1);
  }

  /// A repeat that could show the model to be exact; or, if it seems so, to be otherwise.
  Index point_to_repeat(const Match& match) const {
    const search::Repeats& repeats = evidence_.repeats();
    if (!repeats.leave_room() || repeats.count() >= kMostRepeats || history_.pending() > 0) return -1;
    Index point = has_noise_ ? repeats.telling_point().value_or(-1) : -1;
    for (Index k = 0; k < match.targets() && point < 0 && !has_noise_; ++k)
      point = match.fit(k).outlier([&](Index one) { return repeats.can_repeat(one); });
    return point;
  }

  void add_wave(const Match& match, Index room) {
    constexpr double kNearlyAll = 0.9;
    const Particles left =
        not_ruled_out(match, indices(match.targets()), feasible_,
                      std::clamp(room / kNoisyWaves, kLeastWavePoints, 2 * kLeastWavePoints), stream());
    double doubt = 0, noise = 0;  // the most, of any target, as parts of the rest
    for (Index k = 0; k < match.targets(); ++k) {
      const Target& target = match.fit(k).target();
      const TargetFit::Forecast forecast = match.forecast(k, left.x);
      const Array rest = match.fit(k).variances(forecast) - forecast.doubts + square(target.sd) +
                         square(target.upper - target.lower) / 12;
      doubt = std::max(doubt, search::lower_quantile(to_std(forecast.doubts / rest), kNearlyAll));
      noise =
          std::max(noise, search::lower_quantile(to_std(forecast.noises / (forecast.doubts + 1e-300)), 0.5));
    }
    if (state_.waves >= kLeastWaves && doubt < kNegligibleDoubt) return;
    if (!has_noise_ && history_.asked.points().rows() - state_.start >= kQuietPoints) return;
    const bool is_noisy = noise > 1;
    const Index waves_left = std::max<Index>((is_noisy ? kNoisyWaves : kQuietWaves) - state_.waves++, 1),
                all = has_noise_ ? room : std::min(room, kQuietPoints),
                runs = std::min(
                    std::max((all + waves_left - 1) / waves_left, std::min(history_.room(), room / 2)), room),
                each = has_noise_ ? (budget_ - state_.start) / (is_noisy ? kNoisyPoints : kQuietPoints) : 1,
                points = std::clamp<Index>(runs / std::max<Index>(each, 1), 1, left.x.rows());
    const Index repeated = runs > 1 ? point_to_repeat(match) : -1, own = runs - Index(repeated >= 0);
    if (repeated >= 0) request(evidence_.x(repeated), 1);
    for (Index i = 0; i < points; ++i)
      if (const Index count = (i + 1) * own / points - i * own / points;
          count > 0 && (has_noise_ || history_.asked.find(left.x.row(i)) < 0))
        request(left.x.row(i), has_noise_ ? count : 1);
  }

  void check(const Match& match, const TargetRuns& runs) {
    const Index checked = std::min(sample_checks(), budget_ - spent_ - best_checks());
    const Conclusion& conclusion =
        state_.conclusion.emplace(Conclusion::draw(match, runs, feasible_, checked, stream()));
    // A calibration that time cut short goes on, in a later session, as if its budget had been raised.
    state_.budget = std::min(state_.budget, budget_);
    state_.check_first = spec_.deterministic ? 0 : replication_;
    for (Index i = 0; i < conclusion.foreseen.rows(); ++i) request(conclusion.sample.row(i), 1);
    request(conclusion.best, best_checks());
  }

  const StudySpec& spec_;
  const Calibration& calibration_;
  const History& history_;
  search::Evidence evidence_;
  bool has_noise_;
  search::FeasibleRegion feasible_;
  WaveState state_;
  Index spent_;
  Batch batch_;
  std::set<std::vector<double>> asked_;  // in this batch
  Index replication_;                    // the first that no run has had
  Index budget_ = 0;
};

}  // namespace
}  // namespace simsurf::calibrate

namespace simsurf {

std::string CalibrateStrategy::subject() const {
  Strings responses;
  for (const Criterion& criterion : calibration_.reading.all_criteria())
    responses.push_back(meaning_of(spec_, criterion));
  std::vector<double> numbers{double(spec_.deterministic), double(calibration_.reading.has_noise)};
  for (const Target& target : calibration_.targets)
    numbers.insert(numbers.end(), {target.lower, target.upper, target.sd, double(target.of_mean)});
  Archive subject;
  subject.put("targets", responses);
  subject.put("settings", numbers);
  return subject.bytes();
}

Step CalibrateStrategy::next(const History& history, const Archive& state) const {
  return calibrate::Waves(
             spec_, calibration_, history,
             state.has("start") ? calibrate::WaveState::from_archive(state) : calibrate::WaveState())
      .step();
}

Finding CalibrateStrategy::conclude(const History& history, const Archive& state) const {
  const calibrate::WaveState ended = calibrate::WaveState::from_archive(state);
  if (!ended.conclusion) return {};
  const search::Evidence evidence(spec_, calibration_.reading, history.seen);
  return calibrate::account_of(
      evidence, *ended.conclusion,
      calibrate::SampleCheck(calibration_, *ended.conclusion, history.seen, ended.check_first));
}

std::optional<Index> CalibrateStrategy::reserve(const Archive& state) const {
  return state.has("conclusion") ? std::nullopt : std::optional(calibrate::kLeastCheck);
}

Index CalibrateStrategy::least_runs() const { return least_for_goal(spec_, calibration_.reading, true); }

}  // namespace simsurf

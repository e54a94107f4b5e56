#include <algorithm>

#include <simsurf/analysis/questions/suggestions.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/designs/sobol.hpp>
#include <simsurf/experiments/strategies/refine/belief.hpp>
#include <simsurf/experiments/strategies/refine/refine.hpp>
#include <simsurf/experiments/study/sequential_spec.hpp>
#include <simsurf/metamodels/encoding.hpp>

namespace simsurf {
namespace {

/// The points at which errors are averaged, and those among which new ones are chosen.
constexpr Index kProbes = 512, kCandidates = 600;
/// An estimate of the error from fewer points than so many, and so many for each input, is too rough to stop
/// on.
constexpr Index kPointsToStop = 10, kPointsToStopPerInput = 3;
/// A step with runs in flight waits for so many more points than inputs.
constexpr Index kPointsToLearn = 3;
/// A response whose error is below this share of the wanted one gets no more runs.
constexpr double kSafelyAccurate = 0.9;
/// The bounds of what a batch adds, as a share of the runs so far, and then as a count of runs and of points.
constexpr double kLeastGrowth = 0.08, kMostGrowth = 0.4;
constexpr Index kLeastBatchRuns = 4, kMostBatchPoints = 400;
/// A batch takes all that is left, if it would otherwise leave less than this part of itself.
constexpr Index kLeastRemainderParts = 3;
/// A batch has about so many points, and so many more for each input up to the last of these.
constexpr Index kUsualPicks = 30, kPicksPerInput = 10, kMostInputsForPicks = 12;

class Refiner {
 public:
  Refiner(const StudySpec& spec, const Refinement& wanted, const History& history)
      : spec_(spec),
        wanted_(wanted),
        history_(history),
        log_(history.seen),
        // Before a goal, refining only tops up what the study has, and leaves the goal its share of the time.
        spent_(spec.goal ? history.spent() + history.asked.inherited() : history.spent()),
        budget_(Index(std::min(double(wanted.runs), double(history.pacing.horizon) * double(wanted.runs) /
                                                        double(spec.most_runs())))),
        probes_(spread_over(spec.domain, kProbes, StreamAddress(spec.seed, Activity::analysis).stream())) {}

  Step step() {
    if (history_.asked.size() == 0) return {opening()};
    const bool is_early = log_.points_tried() < encoded_dimension(spec_.domain) + kPointsToLearn;
    if (history_.pending() > 0 && (is_early || spent_ >= budget_)) return {};
    const std::string ending = choose_runs();
    Step step{batch_, {}, batch_.requests() == 0 && history_.pending() == 0};
    if (step.done) step.state.put("ending", ending);
    return step;
  }

 private:
  /// If it chooses none, it says why.
  std::string choose_runs() {
    std::vector<Belief> beliefs = fit();
    const double worst =
        beliefs.empty()
            ? 0
            : std::max_element(beliefs.begin(), beliefs.end(), [](const Belief& a, const Belief& b) {
                return a.error < b.error;
              })->error;
    const std::string reached =
        fmt::format("the largest error of a response is then about {:.2g} of its spread", worst);
    if (beliefs.empty()) return "Refining stopped, since no response varies.";
    const bool enough =
        log_.points().rows() >=
        std::min(kPointsToStop + kPointsToStopPerInput * spec_.domain.dimension(), probes_.rows());
    const bool settled = std::ranges::all_of(beliefs, &Belief::settled);
    if (worst <= wanted_.error && enough && settled)
      return fmt::format("Refining reached its accuracy after {}: {}.", counted(log_.size(), "run"), reached);
    if (spent_ >= budget_)
      return fmt::format("Refining spent its {}{}: {}.", counted(spent_, "run"),
                         wanted_.error > 0
                             ? (worst > wanted_.error ? " before it reached its accuracy"
                                                      : " before they were enough to confirm its accuracy")
                             : "",
                         reached);
    if (worst > wanted_.error)
      std::erase_if(beliefs,
                    [&](const Belief& belief) { return belief.error <= kSafelyAccurate * wanted_.error; });
    add_runs(beliefs, worst, enough);
    return fmt::format("Refining stopped after {}, since it found no new point worth running: {}.",
                       counted(log_.size(), "run"), reached);
  }

  Batch opening() const {
    constexpr Index kRunsPerPoint = 8, kSparePoints = 5, kMostPerInput = 10;
    const Index d = encoded_dimension(spec_.domain),
                usual = std::max(
                    std::clamp(budget_ / kRunsPerPoint, d + kSparePoints, kMostPerInput * d + kSparePoints),
                    history_.pacing.width > 0 ? history_.pacing.width / 2 + d + kPointsToLearn : 0),
                count = std::max<Index>(std::min(usual, budget_ / 2), 1);
    const Table points =
        spread_over(spec_.domain, count, StreamAddress(spec_.seed, Activity::design).stream());
    Batch batch(points.columns(), spec_.common_random_numbers);
    for (Index i = 0; i < points.rows(); ++i) batch.add(points.row(i), 0, spec_.deterministic ? 1 : 2);
    return batch;
  }

  std::vector<Belief> fit() const {
    std::vector<Belief> beliefs(spec_.responses.size());
    parallel_for(std::ssize(beliefs), [&](Index k) {
      if (const auto data = spec_.responses.is_exact(k) ? nullptr : log_.observations(k))
        beliefs[k] = believe(*data, probes_, spec_.seed);
    });
    std::erase_if(beliefs, [](const Belief& belief) { return !belief.model; });
    return beliefs;
  }

  void add_runs(const std::vector<Belief>& beliefs, double worst, bool enough_points) {
    // Each batch adds two fifths, or what the accuracy still needs if the error falls as the root of the
    // runs.
    const bool nearing = wanted_.error > 0 && std::ranges::all_of(beliefs, &Belief::settled);
    const double growth =
        nearing ? std::clamp(square(worst / wanted_.error) - 1, kLeastGrowth, kMostGrowth) : kMostGrowth;
    const Index left = budget_ - spent_,
                usual = std::max({Index(growth * double(log_.size())), history_.room(), kLeastBatchRuns}),
                runs = left < usual + usual / kLeastRemainderParts ? left : usual;
    const bool mostly_shared = std::any_of(beliefs.begin(), beliefs.end(), [&](const Belief& belief) {
      return belief.error == worst && square(belief.shared) > square(worst) / 2;
    });
    if (mostly_shared && enough_points) return replicate_all(runs, left);
    std::vector<WeightedSurface> surfaces;
    bool noisy = false;
    for (const Belief& belief : beliefs) {
      surfaces.emplace_back(belief.model.get(), 1 / belief.spread);
      const std::vector<double>& variances = belief.model->data().variance;
      noisy = noisy ||
              std::any_of(variances.begin(), variances.end(), [](double variance) { return variance > 0; }) ||
              std::none_of(variances.begin(), variances.end(), [](double variance) { return variance == 0; });
    }
    const Index most_picks =
                    kUsualPicks + kPicksPerInput * std::min(spec_.domain.dimension(), kMostInputsForPicks),
                usual_each =
                    std::max<Index>((runs + most_picks - 1) / most_picks, runs >= kUsualPicks ? 2 : 1);
    // Under common random numbers a new point needs all the replications that the others have.
    const bool paired =
        std::any_of(beliefs.begin(), beliefs.end(), [](const Belief& belief) { return belief.shared > 0; });
    const Index each = paired ? std::min(history_.asked.next_replication(), left)
                              : (noisy && !spec_.deterministic ? usual_each : 1);
    const bool only_new = paired || spec_.deterministic;
    const bool is_mixture = spec_.design.type == "mixture";
    const SuggestionSearch search{.count = std::min<Index>((runs + each - 1) / each, kMostBatchPoints),
                                  .replications = each,
                                  .candidates = kCandidates,
                                  .seed = spec_.seed + history_.asked.size(),
                                  .anywhere = !is_mixture,
                                  .failures = avoidable_failures(),
                                  .pending = history_.asked.pending_points()};
    const std::map<std::vector<double>, Index> made = replications_made();
    std::map<std::vector<double>, Index> counts;
    Index given = 0;
    for (const Suggestion& next : suggest_points(surfaces, beliefs[0].model->data(), search, spread_points)) {
      const Index count = std::min(each, (paired ? left : runs) - given);
      if (count == 0 || (only_new && (made.contains(next.x) || counts.contains(next.x)))) continue;
      counts[next.x] += count;
      given += count;
    }
    if (!counts.empty())
      request(counts);
    else if (!spec_.deterministic)
      replicate_all(runs, left);
  }

  /// Runs that fail everywhere leave no place to avoid.
  FailureMap avoidable_failures() const {
    FailureMap failures = log_.failure_map();
    for (Index i = 0; i < probes_.rows(); ++i)
      if (!failures.flags(probes_.row(i))) return failures;
    return {};
  }

  /// Gives every point the same further replications: about `runs` in all, and at most `left`.
  void replicate_all(Index runs, Index left) {
    std::map<std::vector<double>, Index> counts = replications_made();
    const Index points = std::ssize(counts), each = (runs + points - 1) / points;
    const Index total = std::min(each * points, left);
    Index k = 0;
    for (auto& point : counts) point.second = total / points + (k++ < total % points ? 1 : 0);
    std::erase_if(counts, [](const auto& point) { return point.second == 0; });
    request(counts);
  }

  std::map<std::vector<double>, Index> replications_made() const {
    std::map<std::vector<double>, Index> made;
    for (const RunLog::Block& block : history_.asked.blocks()) {
      Index& last = made[Table(log_.points().row(block.point)).values()];
      last = std::max(last, block.last);
    }
    return made;
  }

  /// Each point goes on from its last replication.
  void request(const std::map<std::vector<double>, Index>& counts) {
    std::map<std::vector<double>, Index> made = replications_made();
    batch_ = Batch(spec_.domain.dimension(), spec_.common_random_numbers);
    for (const auto& [x, count] : counts) batch_.add(x, made[x], count);
  }

  const StudySpec& spec_;
  const Refinement& wanted_;
  const History& history_;
  const RunLog& log_;  // what has been seen
  Index spent_, budget_;
  Table probes_;
  Batch batch_;
};

}  // namespace

Step RefineStrategy::next(const History& history, const Archive& /*state*/) const {
  return Refiner(spec_, wanted_, history).step();
}

Finding RefineStrategy::conclude(const History& /*history*/, const Archive& state) const {
  return state.has("ending") ? Finding{.remarks = {state.text("ending")}} : Finding();
}

}  // namespace simsurf

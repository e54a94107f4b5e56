#include <algorithm>

#include <simsurf/analysis/questions/suggestions.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/designs/sobol.hpp>
#include <simsurf/experiments/strategies/refine/refine.hpp>
#include <simsurf/experiments/study/journal.hpp>
#include <simsurf/experiments/study/sequential_spec.hpp>
#include <simsurf/metamodels/noise/rare_runs.hpp>
#include <simsurf/metamodels/noise/shared_error.hpp>
#include <simsurf/metamodels/range.hpp>

namespace simsurf {
namespace {

constexpr Index kMostFitted = 1500;
/// A random model's accuracy is not claimed on fewer runs. These show, 19 times in 20, an event whose chance
/// is 3%.
constexpr Index kFewestRandomRuns = 100;

struct Belief {
  std::shared_ptr<const FittedModel> model;
  double spread = 0;    // the variance of the mean over the domain
  double error = 0;     // the root mean square sd, over the root of that
  double shared = 0;    // the part of that error which only more replications lower, in the same units
  bool settled = true;  // whether the runs are enough to show the noise
};

/// How well a model predicts each mean from the others.
struct LeftOut {
  double deviance = kInfinity;  // minus twice the log of a Student density
  double mean_square = 1;       // of the standardised residuals
};

LeftOut leave_each_out(const FittedModel& model) {
  const Observations& data = model.data();
  const std::optional<Prediction> held_out = model.leave_one_out();
  if (!held_out) return {};
  const std::vector<double> noise = model.predict(data.points->table()).noise_sd;
  LeftOut result{0, 0};
  for (Index i = 0; i < data.size(); ++i) {
    const double variance =
        square(held_out->sd[i]) + square(noise[i]) / double(data.replications[i]) + 1e-300;
    const double standardised = square(held_out->mean[i] - data.mean[i]) / variance;
    result.deviance += std::log(variance) + 5 * std::log1p(standardised / 4);
    result.mean_square += standardised / double(data.size());
  }
  return result;
}

/// Kriging of the response, or of its logarithm if that is likelier: the second knows that a steep end is
/// uncertain.
Belief believe(const Observations& all, const Table& probes, std::uint64_t seed) {
  auto data = std::make_shared<Observations>(
      all.select(sample(all.size(), kMostFitted, StreamAddress(seed, Activity::analysis).stream())));
  if (data->size() < 3 || !(Tally(data->mean).variance() > 0)) return {};
  const Range range = recognise_range(*data);
  const RareRuns rare = RareRuns::of(*data);
  data->even_noise = rare.call_for_even_noise(*data);
  const auto shared = SharedError::of(*data);
  if (shared) *data = shared->own_part(*data);
  std::vector<std::shared_ptr<const FittedModel>> models(is_bounded(range) && data->size() >= 6 ? 2 : 1);
  parallel_for(std::ssize(models), [&](Index k) {
    Value settings =
        Value::parse("{type: kriging, prior: weak, starts: 1, tuning_points: 400, form: radial}");
    if (k == 1) settings.set("link", Value::scalar(is_proportion(range) ? "logit" : "log"));
    models[k] = std::make_shared<FittedModel>(Metamodel::registry().make(settings), data,
                                              FitContext{.seed = seed, .range = range});
  });
  const LeftOut plain = leave_each_out(*models[0]), linked = leave_each_out(*models.back());
  const bool takes_link = linked.deviance < plain.deviance;
  Belief belief{takes_link ? models.back() : models[0]};
  // The model's own sd is believed only as far as its residuals bear it out.
  const double widening = std::max(std::sqrt((takes_link ? linked : plain).mean_square),
                                   data->even_noise ? RareRuns::kLeastWidening : 1);
  const Prediction over = belief.model->predict(probes);
  double squares = 0;
  for (const double sd : over.sd) squares += square(sd) / double(probes.rows());
  belief.spread = std::fmax(Tally(over.mean).variance(), 0) + squares + 1e-300;
  belief.shared = shared ? std::sqrt(shared->at(probes).margin.square().mean() / belief.spread) / kZ95 : 0;
  belief.error = std::hypot(widening * std::sqrt(squares / belief.spread), belief.shared);
  belief.settled = !rare.are_too_few() && (replication_counts(all).sum() >= kFewestRandomRuns ||
                                           VarianceEvidence::of_replications(all).size() == 0);
  return belief;
}

class Refiner {
 public:
  Refiner(const StudySpec& spec, const Refinement& wanted, Laboratory& laboratory, Ledger& ledger)
      : spec_(spec),
        wanted_(wanted),
        log_(laboratory.log()),
        journal_(spec, laboratory, ledger, "refine"),
        probes_(spread_over(spec.domain, 512, StreamAddress(spec.seed, Activity::analysis).stream())) {}

  std::string run() {
    journal_.replay();
    if (log_.size() == 0) start();
    for (;;) {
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
      // An estimate of the error from a handful of points is itself too rough to stop on.
      const bool enough =
          log_.points().rows() >= std::min(double(10 + 3 * spec_.domain.dimension()), double(probes_.rows()));
      const bool settled = std::ranges::all_of(beliefs, &Belief::settled);
      if (worst <= wanted_.error && enough && settled)
        return fmt::format("Refining reached its accuracy after {}: {}.", counted(log_.size(), "run"),
                           reached);
      if (log_.size() >= wanted_.runs)
        return fmt::format("Refining spent its {}{}: {}.", counted(log_.size(), "run"),
                           wanted_.error > 0
                               ? (worst > wanted_.error ? " before it reached its accuracy"
                                                        : " before they were enough to confirm its accuracy")
                               : "",
                           reached);
      if (worst > wanted_.error)
        std::erase_if(beliefs, [&](const Belief& belief) { return belief.error <= 0.9 * wanted_.error; });
      const Index before = log_.size();
      add_runs(beliefs, worst, enough);
      if (log_.size() == before)
        return fmt::format("Refining stopped after {}, since it found no new point worth running: {}.",
                           counted(log_.size(), "run"), reached);
    }
  }

 private:
  void start() {
    const Index d = encoded_dimension(spec_.domain),
                count = std::min(std::clamp(wanted_.runs / 8, d + 5, 10 * d + 5), wanted_.runs / 2);
    const Table points =
        spread_over(spec_.domain, count, StreamAddress(spec_.seed, Activity::design).stream());
    journal_.run({points, std::vector<Index>(points.rows(), 0),
                  std::vector<Index>(points.rows(), spec_.deterministic ? 1 : 2),
                  spec_.common_random_numbers});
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
    const double growth = nearing ? std::clamp(square(worst / wanted_.error) - 1, 0.08, 0.4) : 0.4;
    const Index left = wanted_.runs - log_.size(),
                usual = std::max<Index>(Index(growth * double(log_.size())), 4),
                runs = left < usual * 4 / 3 ? left : usual;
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
    const Index most_picks = 30 + 10 * std::min<Index>(spec_.domain.dimension(), 12),
                usual_each = std::max<Index>((runs + most_picks - 1) / most_picks, runs >= 30 ? 2 : 1);
    // Under common random numbers a new point needs all the replications that the others have.
    const bool paired =
        std::any_of(beliefs.begin(), beliefs.end(), [](const Belief& belief) { return belief.shared > 0; });
    const Index each =
        paired ? std::min(most_replications(), left) : (noisy && !spec_.deterministic ? usual_each : 1);
    const bool only_new = paired || spec_.deterministic;
    const bool is_mixture = spec_.design.type == "mixture";
    const SuggestionSearch search{.count = std::min<Index>((runs + each - 1) / each, 400),
                                  .replications = each,
                                  .candidates = 600,
                                  .seed = spec_.seed + log_.size(),
                                  .anywhere = !is_mixture,
                                  .failures = avoidable_failures()};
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
      journal_.run(batch_of(counts));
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
    journal_.run(batch_of(counts));
  }

  std::map<std::vector<double>, Index> replications_made() const {
    std::map<std::vector<double>, Index> made;
    for (const RunLog::Block& block : log_.blocks()) {
      Index& last = made[Table(log_.points().row(block.point)).values()];
      last = std::max(last, block.last);
    }
    return made;
  }

  Index most_replications() const {
    Index most = 0;
    for (const RunLog::Block& block : log_.blocks()) most = std::max(most, block.last);
    return most;
  }

  /// Each point goes on from its last replication.
  Batch batch_of(const std::map<std::vector<double>, Index>& counts) const {
    std::map<std::vector<double>, Index> made = replications_made();
    Batch batch{Table(0, spec_.domain.dimension()), {}, {}, spec_.common_random_numbers};
    for (const auto& [x, count] : counts) {
      batch.points.append(x);
      batch.firsts.push_back(made[x]);
      batch.counts.push_back(count);
    }
    return batch;
  }

  const StudySpec& spec_;
  const Refinement& wanted_;
  const RunLog& log_;
  Journal journal_;
  Table probes_;
};

}  // namespace

std::string refine(const StudySpec& spec, Laboratory& laboratory, Ledger& ledger) {
  return spec.refinement ? Refiner(spec, *spec.refinement, laboratory, ledger).run() : "";
}

}  // namespace simsurf

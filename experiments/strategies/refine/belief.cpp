#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/experiments/strategies/refine/belief.hpp>
#include <simsurf/metamodels/noise/rare_runs.hpp>
#include <simsurf/metamodels/noise/shared_error.hpp>
#include <simsurf/metamodels/range.hpp>

namespace simsurf {
namespace {

constexpr Index kMostFitted = 1500, kFewestFitted = 3, kFewestForLink = 6;
/// Of the Student density by which held-out means are scored.
constexpr double kScoringFreedom = 4;
/// A random model's accuracy is not claimed on fewer runs. These show, 19 times in 20, an event whose chance
/// is 3%.
constexpr Index kFewestRandomRuns = 100;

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
    result.deviance +=
        std::log(variance) + (kScoringFreedom + 1) * std::log1p(standardised / kScoringFreedom);
    result.mean_square += standardised / double(data.size());
  }
  return result;
}

}  // namespace

Belief believe(const Observations& all, const Table& probes, std::uint64_t seed) {
  auto data = std::make_shared<Observations>(
      all.select(sample(all.size(), kMostFitted, StreamAddress(seed, Activity::analysis).stream())));
  if (data->size() < kFewestFitted || !(Tally(data->mean).variance() > 0)) return {};
  const Range range = recognise_range(*data);
  const RareRuns rare = RareRuns::of(*data);
  data->even_noise = rare.call_for_even_noise(*data);
  const auto shared = SharedError::of(*data);
  if (shared) *data = shared->own_part(*data);
  std::vector<std::shared_ptr<const FittedModel>> models(
      is_bounded(range) && data->size() >= kFewestForLink ? 2 : 1);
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

}  // namespace simsurf

#include <algorithm>

#include <simsurf/simulators/network/plan/run_plan.hpp>

namespace simsurf::network {
namespace {

/// In standard deviations of a run: half a standard error of 300 runs.
constexpr double kHarmlessBias = 0.03;
/// A run of fewer memories than the first has so skewed a mean that its intervals fail. It gets the second.
constexpr double kFewMemories = 10, kAmpleMemories = 50;
/// With fewer spells in its tail than the first, a quantile is about 1% too low. The jackknife needs the
/// second.
constexpr double kFewSpells = 20, kSpellsToCorrect = 8;
/// A run then takes about a second.
constexpr double kMostArrivals = 5e6, kMostVisits = 2e7;

/// Nearby points then have the same plan, and keep their common random numbers in step.
double rounded_up(double arrivals) {
  const double decade = std::pow(10, std::floor(std::log10(std::max(arrivals, 1.0))));
  for (const double step : {1.0, 1.5, 2.0, 3.0, 5.0, 7.0})
    if (arrivals <= step * decade) return step * decade;
  return 10 * decade;
}

}  // namespace

Index RunPlan::apply(Model& model) const {
  model.warmup = warmup;
  model.corrects_quantiles = corrects_quantiles;
  if (window > 0)
    std::tie(model.warmup_time, model.window_end) = std::pair(warmup_time, warmup_time + window);
  return length;
}

RunPlan plan_run(const Model& model, const Relaxation& relaxation, RunPlan usual, Freedom freedom) {
  if (!relaxation.is_stable) return usual;
  const double most =
                   std::max(std::min(kMostArrivals, kMostVisits / relaxation.visits), double(kUsualLength)),
               cycle = relaxation.arrivals_in_period();
  auto warmup = double(usual.warmup), length = double(usual.length);
  const bool cuts_periods = length < kManyPeriods * cycle;
  RunPlan plan = usual;

  if (freedom.length) {
    double wanted = length < kFewMemories * relaxation.memory ? kAmpleMemories * relaxation.memory : length;
    for (const Measure& measure : measures_of(model))
      if (const double spells = relaxation.tail_spells(model, measure, length); spells < kFewSpells) {
        plan.corrects_quantiles = true;
        wanted = std::max(wanted, length * kSpellsToCorrect / spells);
      }
    if (wanted > length) length = std::min(rounded_up(wanted), most);
  }

  // A step that the usual run never reaches is left alone.
  const double last_step =
      relaxation.last_step < double(usual.warmup + usual.length) ? relaxation.last_step : 0;
  if (freedom.warmup &&
      (length > double(usual.length) || relaxation.start_bias(warmup - last_step, length) > kHarmlessBias ||
       warmup < last_step || (cuts_periods && warmup < cycle)))
    if (const double ample = last_step + relaxation.ample_warmup(); ample > warmup || cuts_periods)
      warmup = std::max({warmup, std::min(rounded_up(ample), most), cuts_periods ? cycle : 0});

  if (freedom.length && length < kManyPeriods * cycle) {
    // The jackknife's halves are whole periods too.
    const double together = plan.corrects_quantiles ? 2 : 1,
                 periods = together * std::ceil(length / cycle / together - 1e-9);
    if (freedom.warmup) warmup = cycle * std::ceil(warmup / cycle - 1e-9);
    plan.warmup_time = warmup / relaxation.rate;
    plan.window = periods * relaxation.period;
    length = periods * cycle;
  }
  plan.warmup = Index(std::round(warmup));
  plan.length = Index(std::round(length));
  return plan;
}

}  // namespace simsurf::network

#include <algorithm>

#include <simsurf/simulators/network/plan/day_bias.hpp>
#include <simsurf/simulators/network/plan/pilot.hpp>
#include <simsurf/simulators/network/plan/planner.hpp>

namespace simsurf::network {

Planner::Planner(const Models& models, const RunUse& use)
    : models_(models),
      use_(use),
      usual_{models.at(models.heaviest).warmup, use.length.value_or(kUsualLength)},
      slowest_(models.heaviest) {
  if (models.options.has("horizon"))
    plan_days();
  else
    plan_steady_runs();
}

Relaxation Planner::relaxation_of(const Model& model) const {
  Relaxation relaxation(model);
  if (!relaxation.is_stable || !interferes(model)) return relaxation;
  const std::optional<double> memory = pilot_memory(model, relaxation);
  relaxation.is_stable = memory.has_value();
  relaxation.add_queue(memory.value_or(0));
  return relaxation;
}

void Planner::plan_steady_runs() {
  const std::string& warmup = models_.options.text("warmup");
  const Freedom open{warmup == "default" || warmup == "auto", !use_.length};
  const auto consider = [&](const Model& model, const Relaxation& relaxation) {
    const RunPlan plan = plan_run(model, relaxation, usual_, open);
    freedom_.warmup = freedom_.warmup || plan.warmup != usual_.warmup || (open.warmup && plan.window > 0);
    freedom_.length =
        freedom_.length || plan.length != usual_.length || plan.window > 0 || plan.corrects_quantiles;
  };
  double longest = 0;
  for (const std::vector<double>& x : models_.checked) {
    const Model model = models_.at(x);
    const Relaxation relaxation(model);
    consider(model, relaxation);
    if (const double need = relaxation.ample_warmup(); relaxation.is_stable && need > longest)
      std::tie(longest, slowest_) = std::pair(need, x);
  }
  const Model model = models_.at(slowest_);
  // No release has stored runs of steps, so there are none to keep.
  if (std::ranges::any_of(model.stations, &Station::is_step)) freedom_ = open;
  if (freedom_.warmup == open.warmup && freedom_.length == open.length) return;
  for (const std::vector<double>& x : std::set{slowest_, models_.heaviest, models_.domain.centre()})
    if (const Model there = models_.at(x); interferes(there)) consider(there, relaxation_of(there));
}

void Planner::plan_days() {
  // Of one day's standard deviation; and of the value, or of what a share lacks of 1.
  constexpr double kLargeBias = 0.05, kLeastForShares = 0.01, kLeastToWarn = 0.02;
  std::vector<Bias> left;
  std::vector<double> place;
  for (const std::vector<double>& x : std::set{models_.heaviest, models_.domain.centre()}) {
    const Model model = models_.at(x);
    std::vector<Bias> here;
    for (const DayBias& bias : day_biases(model)) {
      const bool is_share = !is_time(measures_of(model)[bias.response].kind);
      if (is_share && bias.in_deviations > kLargeBias &&
          std::abs(bias.biased - bias.right) > kLeastForShares * std::min(bias.right, 1 - bias.right))
        pooled_.insert(bias.response);
      else if (std::abs(bias.relative) > kLeastToWarn &&
               2 * bias.in_deviations * std::sqrt(double(use_.replications)) > 1)
        here.push_back(bias);
    }
    if (here.size() > left.size()) std::tie(left, place) = std::pair(here, x);
  }
  std::erase_if(left, [&](const Bias& bias) { return pooled_.contains(bias.response); });
  if (!left.empty())
    warnings_.push_back(fmt::format(
        "a response is the mean of each day's value, and busy days count no more than quiet ones. Against "
        "the value over all customers, {}. Give such a response over: customers, or over: days to keep it",
        described(left, place)));
}

RunPlan Planner::plan_at(const Model& model, Point x) const {
  constexpr std::size_t kMostKept = 100'000;
  if (!freedom_.warmup && !freedom_.length) return usual_;
  const std::vector<double> key(x.begin(), x.end());
  if (const std::lock_guard guard(mutex_); plans_.contains(key)) return plans_.at(key);
  const RunPlan plan = plan_run(model, relaxation_of(model), usual_, freedom_);
  const std::lock_guard guard(mutex_);
  if (plans_.size() == kMostKept) plans_.clear();
  return plans_[key] = plan;
}

Index Planner::prepare(Model& model, Point x, Index length) const {
  if (model.horizon < kInfinity) {
    if (!pooled_.empty()) model.measures = measures_of(model);
    for (const Index k : pooled_) model.measures[k].pooled = true;
    model.days = days_to_pool(model);
    return length;
  }
  const RunPlan plan = plan_at(model, x);
  return (length == usual_.length ? plan : RunPlan{plan.warmup, length}).apply(model);
}

std::string Planner::fingerprint() const {
  std::string text;
  if (freedom_.warmup) text += " own warm-ups";
  if (freedom_.length) text += " own lengths";
  for (const Index k : pooled_) text += fmt::format(" pools {}", k);
  return text;
}

std::string Planner::note() const {
  if (!pooled_.empty()) {
    Strings names;
    for (const Index k : pooled_) names.push_back("'" + models_.responses[k] + "'");
    return fmt::format(
        "a day has so few customers that each run pools several days for {}, to give the share of "
        "all arrivals. For each day's own share, give the response over: days.",
        join(names));
  }
  const RunPlan plan = plan_at(models_.at(slowest_), slowest_);
  if (plan.warmup == usual_.warmup && plan.length == usual_.length) return "";
  return fmt::format("runs are as long as each point needs: at {}, a warm-up of {} arrivals and then {}{}.",
                     models_.domain.describe(slowest_), plan.warmup, plan.length,
                     plan.window > 0 ? ", in whole periods of the schedules" : "");
}

std::string Planner::described(const std::vector<Bias>& biases, Point x) const {
  constexpr std::size_t kMostNamed = 4;
  Strings parts;
  for (const Bias& bias : std::span(biases).first(std::min(biases.size(), kMostNamed))) {
    const std::string& name = models_.responses[bias.response];
    const std::string percent = rounded_text(100 * std::abs(bias.relative), 2);
    if (std::isnan(bias.right))
      parts.push_back(fmt::format("'{}' may be biased by about {}%", name, percent));
    else
      parts.push_back(fmt::format("'{}' is biased {} too {} ({} against {})", name,
                                  bias.right == 0 ? "far" : "about " + percent + "%",
                                  bias.biased < bias.right ? "low" : "high", rounded_text(bias.biased, 3),
                                  rounded_text(bias.right, 3)));
  }
  return fmt::format("{}{} at {}", join(parts, " and "), biases.size() > kMostNamed ? ", with others," : "",
                     models_.domain.describe(x));
}

void Planner::warn_of_short_runs() const {
  const Model model = models_.at(slowest_);
  if (const double last_step = Relaxation(model).last_step;
      last_step > double(plan_at(model, slowest_).warmup))
    warnings_.push_back(fmt::format(
        "a schedule that does not repeat still changes after the warm-up, so the results depend on the run's "
        "length; give a 'horizon' or a 'repeat', or for its last level set 'warmup' past {:.0f}",
        last_step));
  // The slowest point may have nothing to bias, as when it has so many servers that nobody is lost.
  std::set<std::vector<double>> tried;
  for (const std::vector<double>& x : {slowest_, models_.domain.centre(), models_.heaviest})
    if (const std::string warning = tried.insert(x).second ? bias_warning(x) : ""; !warning.empty())
      return warnings_.push_back(warning);
}

std::string Planner::bias_warning(Point x) const {
  const Model model = models_.at(x);
  const Relaxation relaxation = relaxation_of(model);
  const RunPlan plan = plan_run(model, relaxation, usual_, freedom_);
  const RunBiases found = run_biases(model, relaxation, plan, use_.replications);
  if (found.biases.empty()) return "";
  Strings causes, remedies;
  if (found.short_warmup) {
    causes.push_back(fmt::format("a warm-up of {} arrivals is too short", plan.warmup));
    remedies.push_back(fmt::format("set 'warmup' to {}", std::max(found.ample.warmup, plan.warmup * 2)));
  }
  if (found.cuts_periods)
    causes.push_back(fmt::format("a run measures {:.2g} periods of the schedules",
                                 double(plan.length) / relaxation.arrivals_in_period()));
  if (found.short_run)
    causes.push_back(fmt::format("a run of {} arrivals is too short for a quantile", plan.length));
  if (use_.length && (found.cuts_periods || found.short_run))
    remedies.emplace_back("remove 'run_length', so that it is chosen from the model");
  else if (found.short_run)
    remedies.push_back(fmt::format("set run_length.length to {}",
                                   longer_for_quantiles(model, relaxation, plan.length, use_.replications)));
  return fmt::format("{}, because {}; {}", described(found.biases, x), join(causes, ", and "),
                     join(remedies, ", and "));
}

/// A `warmup_time` shows that the steady state is wanted.
void Planner::warn_of_short_horizon() const {
  Model model = models_.at(models_.heaviest);
  const Relaxation relaxation(model);
  if (model.warmup_time == 0 || relaxation.last_step > 0 || !relaxation.is_stable ||
      std::ranges::any_of(model.stocks, [](const Stock& stock) { return !stock.reorder; }))
    return;
  prepare(model, models_.heaviest, 1);
  const double before = expected_arrivals(model, model.warmup_time), time = model.horizon - model.warmup_time;
  const RunBiases found =
      run_biases(model, relaxation, {Index(before), std::max<Index>(Index(time * relaxation.rate), 1)},
                 use_.replications);
  if (found.biases.empty()) return;
  Strings remedies;
  if (found.short_warmup)
    remedies.push_back(
        fmt::format("set 'warmup_time' to {:.3g}",
                    std::max(double(found.ample.warmup) / relaxation.rate, 2 * model.warmup_time)));
  if (found.cuts_periods)
    remedies.push_back(fmt::format("measure a whole number of periods of {}", relaxation.period));
  if (found.short_run) remedies.emplace_back("give a quantile over: customers");
  warnings_.push_back(
      fmt::format("against the steady state, {}; {}; or remove 'horizon' and 'warmup_time', so that the run "
                  "is chosen from the model",
                  described(found.biases, models_.heaviest), join(remedies, ", and ")));
}

const Strings& Planner::warnings() const {
  std::call_once(warned_,
                 [&] { models_.options.has("horizon") ? warn_of_short_horizon() : warn_of_short_runs(); });
  return warnings_;
}

}  // namespace simsurf::network

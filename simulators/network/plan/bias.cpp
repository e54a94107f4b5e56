#include <algorithm>

#include <simsurf/simulators/network/plan/bias.hpp>
#include <simsurf/simulators/network/plan/pilot.hpp>

namespace simsurf::network {
namespace {

/// A bias of so many standard errors takes a 95% interval's coverage to 92%.
constexpr double kVisibleBias = 0.5;
/// A smaller share of the value is not worth a warning.
constexpr double kLeastBias = 0.01;
/// The standard errors by which pilot runs must differ.
constexpr double kClearDifference = 3;
/// For each side of a comparison, which then takes well under a second.
constexpr double kPilotVisits = 4e6;
constexpr Index kFewestPilots = 8, kMostPilots = 1000;

std::vector<Tally> pilot_tallies(Model model, const RunPlan& plan, Index runs, Index first) {
  const Index length = model.horizon < kInfinity ? 1 : plan.apply(model);
  std::vector<Tally> tallies(measures_of(model).size());
  for (Index r = 0; r < runs; ++r) {
    const std::optional<RunResult> run = try_pilot(model, first + r, length);
    for (std::size_t k = 0; run && k < tallies.size(); ++k)
      if (!std::isnan(run->responses[k])) tallies[k].add(run->responses[k]);
  }
  return tallies;
}

/// Counts and extremes grow with the run, and have no steady value to miss.
bool has_steady_value(const Measure& measure) {
  return !measure.maximum && measure.quantile != 0 && measure.quantile != 1 &&
         measure.kind != Response::served && measure.kind != Response::arrivals &&
         measure.kind != Response::overtime && measure.kind != Response::unfinished;
}

/// In units of the tail's scale. A run sees its tail in a few spells, and the log of their mean is too low.
double tail_bias(double spells, bool corrected) {
  return std::log1p(corrected ? 1 / (4 * square(spells)) : 1 / (2 * spells));
}

}  // namespace

RunBiases run_biases(const Model& model, const Relaxation& relaxation, const RunPlan& plan,
                     Index replications) {
  RunBiases found;
  if (!relaxation.is_stable) return found;
  const auto warmup = double(plan.warmup), length = double(plan.length);
  const double visible = kVisibleBias / std::sqrt(double(replications)),
               cycle = relaxation.arrivals_in_period();
  found.short_warmup = relaxation.start_bias(warmup, length) > visible;
  const double odd_part = plan.window == 0 && length < kManyPeriods * cycle
                              ? std::abs(std::remainder(length, cycle)) / length
                              : 0;
  found.cuts_periods = odd_part > kLeastBias;

  // The formulas say where to look, and how large a bias may be.
  const std::vector<Measure> measures = measures_of(model);
  std::vector<Bias> feared;
  for (Index k = 0; k < std::ssize(measures); ++k) {
    if (!has_steady_value(measures[k])) continue;
    double relative = std::max(found.short_warmup ? relaxation.relative_start_bias(warmup, length) : 0,
                               std::min(odd_part, 1.0));
    if (const double spells = relaxation.tail_spells(model, measures[k], length); spells < kInfinity) {
      const double bias = tail_bias(spells, plan.corrects_quantiles),
                   share = bias / (bias - std::log1p(-measures[k].quantile));
      if (bias * std::sqrt(spells) > visible && share > kLeastBias / 2) {
        found.short_run = true;
        relative = std::max(relative, share);
      }
    }
    if (relative > kLeastBias / 2) feared.push_back({k, relative});
  }
  if (feared.empty()) return found;

  Model steady = model;
  steady.horizon = kInfinity;
  steady.stops_at_horizon = false;
  steady.days = 1;
  found.ample =
      plan_run(steady, relaxation, {.warmup = Index(std::ceil(relaxation.ample_warmup()))}, {true, true});
  const auto affordable = [&](const RunPlan& own) {
    return Index(kPilotVisits / relaxation.visits / double((own.warmup + own.length + 1) * model.days));
  };
  const bool can_compare = affordable(plan) >= kFewestPilots && affordable(found.ample) >= 1;
  std::vector<Tally> own(measures.size()), right(measures.size());
  if (can_compare) {
    own = pilot_tallies(model, plan, std::min(affordable(plan), kMostPilots), 0);
    right = pilot_tallies(steady, found.ample,
                          std::clamp(affordable(found.ample), kFewestPilots, kMostPilots), kMostPilots);
  }
  for (const Bias& fear : feared) {
    const Tally &a = own[fear.response], &b = right[fear.response];
    const double gap = std::abs(a.mean() - b.mean()),
                 error = std::hypot(a.standard_error(), b.standard_error()),
                 least = std::max(visible * std::sqrt(a.variance()), kLeastBias / 2 * std::abs(b.mean()));
    if (gap > kClearDifference * error) {
      if (gap > least) found.biases.push_back({fear.response, a.mean() / b.mean() - 1, a.mean(), b.mean()});
    } else if (const double size = std::fmin(fear.relative, (gap + error) / std::abs(b.mean()));
               size > kLeastBias && (!can_compare || size * std::abs(b.mean()) > least)) {
      found.biases.push_back({fear.response, size});
    }
  }
  return found;
}

Index longer_for_quantiles(const Model& model, const Relaxation& relaxation, Index length,
                           Index replications) {
  double times = 2;
  for (const Measure& measure : measures_of(model))
    times = std::max(times, double(replications) / square(2 * kVisibleBias) /
                                relaxation.tail_spells(model, measure, double(length)));
  return length * Index(std::ceil(times));
}

std::vector<DayBias> day_biases(Model model) {
  constexpr double kDayVisits = 2e5, kFewestDays = 50, kMostDays = 2000;
  const double arrivals = expected_arrivals(model, model.horizon),
               days = std::min(kDayVisits / (1 + arrivals * double(model.stages.size())), kMostDays);
  model.measures = measures_of(model);
  const auto is_open = [](const Measure& m) {
    return is_of_customers(m.kind) && has_steady_value(m) && !m.pooled;
  };
  if (days < kFewestDays || std::ranges::none_of(model.measures, is_open)) return {};
  for (Measure& measure : model.measures) measure.pooled = is_open(measure);
  model.days = Index(days);
  const std::optional<RunResult> run = try_pilot(model, 0, 1);
  std::vector<DayBias> found;
  for (Index k = 0; run && k < std::ssize(model.measures); ++k) {
    const Measure& measure = model.measures[k];
    const Tally& daily = run->daily[k];
    const double gap = daily.mean() - run->responses[k];
    // Both come from the same days, so two means differ only as the days' sizes do.
    const double error =
        daily.standard_error() / (std::isnan(measure.quantile) ? std::sqrt(std::max(arrivals, 1.0)) : 1);
    if (measure.pooled.value_or(false) && std::abs(gap) > kClearDifference * error && daily.variance() > 0)
      found.push_back({{k, gap / run->responses[k], daily.mean(), run->responses[k]},
                       std::abs(gap) / std::sqrt(daily.variance())});
  }
  return found;
}

Index days_to_pool(const Model& model) {
  constexpr double kCustomers = 2000, kFewestDays = 10, kMostDays = 2000, kMostArrivalsPooled = 2e5;
  const double arrivals = expected_arrivals(model, model.horizon);
  double days = 1;
  for (const Measure& measure : model.measures) {
    if (!measure.pooled.value_or(false)) continue;
    const double own = measure.customer_class == kNone
                           ? arrivals
                           : expected_arrivals(model.classes[measure.customer_class], model.horizon);
    // A quantile's tail needs days of its own, whatever their size.
    const double tail =
        measure.quantile > 0 && measure.quantile < 1 ? std::min(measure.quantile, 1 - measure.quantile) : 1;
    days = std::max(
        {days, kFewestDays, std::min({kCustomers / own / tail, kMostArrivalsPooled / arrivals, kMostDays})});
  }
  return Index(std::ceil(days));
}

}  // namespace simsurf::network

#include <algorithm>

#include <simsurf/simulators/network/plan/bias.hpp>
#include <simsurf/simulators/network/plan/pilot.hpp>

namespace simsurf::network {
namespace {

/// A bias of so many standard errors takes a 95% interval's coverage to 92%.
constexpr double kVisibleBias = 0.5;
/// A smaller share of the value is not worth a warning.
constexpr double kLeastBias = 0.01;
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

/// In units of the tail's scale. A run sees its tail in a few spells, and the log of their mean is too low.
double tail_bias(double spells, bool corrected) {
  return std::log1p(corrected ? 1 / (4 * square(spells)) : 1 / (2 * spells));
}

}  // namespace

bool has_steady_value(const Measure& measure) {
  return !measure.maximum && measure.quantile != 0 && measure.quantile != 1 &&
         measure.kind != Response::served && measure.kind != Response::arrivals &&
         measure.kind != Response::overtime && measure.kind != Response::unfinished;
}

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

}  // namespace simsurf::network

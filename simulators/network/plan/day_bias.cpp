#include <algorithm>

#include <simsurf/simulators/network/plan/day_bias.hpp>
#include <simsurf/simulators/network/plan/pilot.hpp>

namespace simsurf::network {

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

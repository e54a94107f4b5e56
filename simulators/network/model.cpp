#include <algorithm>

#include <simsurf/simulators/network/model.hpp>

namespace simsurf::network {

const Strings& measure_names() {
  static const Strings kNames{"wait",         "cycle_time",   "queue_length",     "throughput",
                              "loss",         "utilisation",  "service_level",    "abandonment",
                              "balking",      "blocked_time", "work_in_progress", "blocking",
                              "availability", "served",       "arrivals",         "overtime",
                              "unfinished",   "stock_level",  "backlog",          "fill_rate",
                              "orders"};
  return kNames;
}

std::vector<Measure> measures_of(const Model& model) {
  if (!model.measures.empty()) return model.measures;
  return {{model.response, model.measured_class, model.measured_station}};
}

std::vector<Need> needs_of(const Station& station) {
  std::vector<Need> needs = station.needs;
  if (station.pool != kNone) needs.push_back({station.pool, 1});
  return needs;
}

bool share_a_pool(const Station& a, const Station& b) {
  return std::ranges::any_of(needs_of(a), [others = needs_of(b)](const Need& need) {
    return std::ranges::count(others, need.pool, &Need::pool) > 0;
  });
}

Index holder_of(const Model& model, Index stage) {
  do stage = model.stages[stage].within;
  while (stage != kNone && model.stations[model.stages[stage].station].action == Action::group);
  return stage;
}

const Distribution* patience_at(const Model& model, Index stage) {
  const Stage& own = model.stages[stage];
  const std::optional<Distribution>& patience =
      own.patience ? own.patience : model.classes[own.customer_class].patience;
  return patience ? &*patience : nullptr;
}

bool is_time(Response kind) {
  return kind == Response::wait || kind == Response::cycle_time || kind == Response::blocked_time;
}

Index intervals_in(double horizon, double every) {
  constexpr double kRounding = 1e-9;
  return std::max<Index>(Index(std::ceil(horizon / every - kRounding)), 1);
}

bool is_of_customers(Response kind) {
  return is_time(kind) || kind == Response::service_level || kind == Response::loss ||
         kind == Response::abandonment || kind == Response::balking || kind == Response::fill_rate;
}

bool is_in_scope(const Model& model, const Measure& measure, const Stage& stage) {
  const Station& station = model.stations[stage.station];
  return (measure.customer_class == kNone || measure.customer_class == stage.customer_class) &&
         (measure.station == kNone || measure.station == stage.station) &&
         (measure.pool == kNone || measure.pool == station.pool ||
          std::ranges::count(station.needs, measure.pool, &Need::pool) > 0) &&
         (measure.stock == kNone || (station.action == Action::take &&
                                     std::ranges::count(station.amounts, measure.stock, &Amount::stock) > 0));
}

bool is_plain(const Model& model, Index station) {
  const Station& own = model.stations[station];
  return own.shifts.empty() && own.pool == kNone && own.needs.empty() && own.action == Action::serve &&
         !own.breakdowns && !own.preempts && own.most_batch == 1 &&
         std::none_of(model.stages.begin(), model.stages.end(),
                      [&](const Stage& stage) { return stage.setup && stage.station == station; });
}

}  // namespace simsurf::network

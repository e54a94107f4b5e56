#include <algorithm>

#include <simsurf/simulators/network/rules.hpp>

namespace simsurf::network {
namespace {

bool ever_falls(const Schedule& shifts) {
  return !shifts.empty() && (!std::ranges::is_sorted(shifts.levels) ||
                             (shifts.period > 0 && shifts.levels[0] < shifts.highest()));
}

bool can_close(const Model& model, const Station& station) {
  const auto has_a_break = [](const Schedule& shifts) { return std::ranges::count(shifts.levels, 0.0) > 0; };
  return station.breakdowns || has_a_break(station.shifts) ||
         (station.pool != kNone && has_a_break(model.pools[station.pool].shifts));
}

bool chooses_a_lane_that_closes(const Model& model) {
  const auto any_closes = [&](const std::vector<Branch>& rivals) {
    return std::ranges::any_of(rivals, [&](const Branch& b) {
      return can_close(model, model.stations[model.stages[b.stage].station]);
    });
  };
  return std::ranges::any_of(
             model.classes,
             [&](const CustomerClass& own) { return own.to_shortest && any_closes(own.entry); }) ||
         std::ranges::any_of(model.stages,
                             [&](const Stage& own) { return own.to_shortest && any_closes(own.next); });
}

bool has_spares(const Station& station) {
  const std::vector<double>& levels = station.shifts.levels;
  return station.breakdowns && !levels.empty() &&
         (levels[0] < double(station.servers) || std::ranges::any_of(levels, [&](double level) {
            return level > 0 && level < double(station.servers);
          }));
}

bool counts_overtime(const Model& model, const Measure& measure) {
  if (measure.kind != Response::utilisation && measure.kind != Response::blocking) return false;
  if (measure.pool != kNone) return ever_falls(model.pools[measure.pool].shifts);
  if (measure.station != kNone) return ever_falls(model.stations[measure.station].shifts);
  return std::ranges::any_of(model.stations, ever_falls, &Station::shifts);
}

}  // namespace

bool follows_corrected_rules(const Model& model) {
  for (Index s = 0; s < std::ssize(model.stages); ++s) {
    const Stage& stage = model.stages[s];
    const Station& station = model.stations[stage.station];
    if (station.preempts && station.capacity < kUnlimited && can_be_preempted(model, s)) return true;
    if (station.most_batch > 1 && std::ranges::any_of(model.stages, [&](const Stage& other) {
          return other.station == stage.station && other.service != stage.service;
        }))
      return true;
  }
  return chooses_a_lane_that_closes(model) || std::ranges::any_of(model.stations, has_spares) ||
         std::ranges::any_of(measures_of(model), [&](const Measure& m) { return counts_overtime(model, m); });
}

bool can_be_preempted(const Model& model, Index stage) {
  const Stage& own = model.stages[stage];
  const Station& station = model.stations[own.station];
  if (station.action != Action::serve || station.most_batch > 1) return false;
  return std::ranges::any_of(model.stages, [&](const Stage& other) {
    const Station& urgent = model.stations[other.station];
    return urgent.preempts &&
           model.classes[other.customer_class].priority < model.classes[own.customer_class].priority &&
           (other.station == own.station || share_a_pool(station, urgent));
  });
}

}  // namespace simsurf::network

#include <algorithm>

#include <simsurf/simulators/network/plan/traffic.hpp>

namespace simsurf::network {
namespace {

void check_exits(const Model& model) {
  std::vector<bool> leaves(model.stages.size(), false);
  for (bool changed = true; changed;) {
    changed = false;
    for (Index s = std::ssize(leaves) - 1; s >= 0; --s) {
      const std::vector<Branch>& next = model.stages[s].next;
      bool can = next.empty() || next.back().cumulative < 1;
      for_branches(next, [&](Index to, double) { can = can || leaves[to]; });
      if (can && !leaves[s]) leaves[s] = changed = true;
    }
  }
  for (std::size_t s = 0; s < leaves.size(); ++s)
    if (!leaves[s])
      throw InputError(
          "class '{}' can never leave after station '{}'; make some probabilities add to less than 1",
          model.classes[model.stages[s].customer_class].name, model.stations[model.stages[s].station].name);
}

/// The stations that a full `station` holds up, directly or through other blocking ones.
std::vector<bool> held_up_by(const Model& model, Index station) {
  std::vector<bool> held(model.stations.size(), false);
  for (std::vector<Index> open{station}; !open.empty();) {
    const Index full = open.back();
    open.pop_back();
    for (const Stage& stage : model.stages)
      for_branches(stage.next, [&](Index to, double) {
        if (model.stages[to].station != full || stage.station == full || held[stage.station]) return;
        held[stage.station] = true;
        if (model.stations[stage.station].blocks) open.push_back(stage.station);
      });
  }
  return held;
}

/// Whether some of a class's customers leave at a step before this, in numbers that the equations do not
/// know.
bool follows_unknown_losses(const Model& model, Index stage) {
  for (Index s = 0; s < stage; ++s)
    if (const Station& station = model.stations[model.stages[s].station];
        station.is_step && model.stages[s].customer_class == model.stages[stage].customer_class &&
        sheds_load(model, s))
      return true;
  return false;
}

/// The demand that will wait at a step, as a share of what is put into its stocks, if that is all they get.
double shortfall(const Model& model, const Traffic& traffic, const Station& station) {
  // Stock that goes round in a loop is taken and put at one rate, which the equations give only roughly.
  constexpr double kClearly = 1.01;
  double worst = 0;
  for (const Amount& amount : station.amounts) {
    double demand = 0;
    for (Index s = 0; s < std::ssize(model.stages); ++s)
      for (const Station& other = model.stations[model.stages[s].station];
           const Amount& taken : other.amounts)
        if (other.action == Action::take && taken.stock == amount.stock && !sheds_load(model, s) &&
            !follows_unknown_losses(model, s))
          demand += traffic.flow[s] * taken.size.mean();
    if (!model.stocks[amount.stock].reorder && demand > kClearly * traffic.supply[amount.stock])
      worst = std::max(worst, demand / traffic.supply[amount.stock]);
  }
  return worst;
}

}  // namespace

std::pair<Index, double> heaviest_load(const Model& model) {
  check_exits(model);
  const Traffic traffic(model);
  const std::vector<double>&load = traffic.load, &inner = traffic.inner;
  std::vector<double> patient = traffic.patient, pooled(model.pools.size());
  const bool has_steps = std::ranges::any_of(model.stations, &Station::is_step);
  for (Index s = 0; has_steps && s < std::ssize(model.stages); ++s)
    if (!sheds_load(model, s) && follows_unknown_losses(model, s))
      patient[model.stages[s].station] -= traffic.flow[s] * traffic.duration[s];
  std::pair<Index, double> heaviest{0, 0};
  for (Index j = 0; j < std::ssize(model.stations); ++j) {
    const Station& station = model.stations[j];
    double utilisation =
        station.capacity == kUnlimited && patient[j] > 0 ? patient[j] / station_capacity(model, j) : 0;
    for (const Need& need : station.capacity == kUnlimited ? needs_of(station) : std::vector<Need>()) {
      pooled[need.pool] += patient[j] * double(need.count) / double(station.most_batch);
      utilisation = std::fmax(utilisation, pooled[need.pool] / pool_capacity(model, need.pool));
    }
    if (station.action == Action::take) utilisation = shortfall(model, traffic, station);
    if (station.blocks) {
      const std::vector<bool> held = held_up_by(model, j);
      if (held[j])
        throw InputError(
            "station '{}' is on a cycle of blocking stations, which can deadlock; let one of them lose "
            "customers or have no limit",
            station.name);
      for (std::size_t k = 0; k < held.size(); ++k)
        if (held[k] && model.stations[k].capacity == kUnlimited && patient[k] == load[k])
          utilisation = inner[j] / station_capacity(model, j);
    }
    if (utilisation > heaviest.second) heaviest = {j, utilisation};
  }
  return heaviest;
}

}  // namespace simsurf::network

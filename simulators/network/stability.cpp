#include <algorithm>

#include <simsurf/simulators/network/model.hpp>

namespace simsurf::network {
namespace {

/// Calls visit(stage, probability) for each branch that can be taken.
template <class Visit>
void for_branches(const std::vector<Branch>& branches, Visit visit) {
  double before = 0;
  for (const Branch& branch : branches) {
    if (branch.cumulative > before) visit(branch.stage, branch.cumulative - before);
    before = branch.cumulative;
  }
}

/// The share of arrivals that an M/M/c/K queue admits.
double admitted_share(const Station& station, double offered_load) {
  double blocked = 1;
  for (Index k = 1; k <= std::min<Index>(station.capacity, 5000); ++k)
    blocked = offered_load * blocked / (double(std::min(k, station.servers)) + offered_load * blocked);
  return station.capacity > 5000 ? std::min(1.0, double(station.servers) / offered_load) : 1 - blocked;
}

double arrival_rate(const CustomerClass& own) {
  return (own.rates.empty() ? 1 / own.interarrival.mean() : own.rates.long_run_mean()) *
         (own.batch ? own.batch->mean() : 1);
}

/// The work that a station can do in a unit of time, at best.
double work_rate(const Model& model, const Station& station) {
  const auto mean = [](const auto& staffed) {
    return staffed.shifts.empty() ? double(staffed.servers) : staffed.shifts.long_run_mean();
  };
  double servers = mean(station);
  if (const auto& breakdowns = station.breakdowns)
    servers *= breakdowns->up.mean() / (breakdowns->up.mean() + breakdowns->down.mean());
  if (station.pool != kNone) servers = std::min(servers, mean(model.pools[station.pool]));
  return servers * double(station.most_batch);
}

/// Whether a stage's customers leave a queue that is too long.
bool sheds_load(const Model& model, Index stage) {
  const CustomerClass& own = model.classes[model.stages[stage].customer_class];
  return own.patience ||
         (!own.balking.empty() && own.balking.back() > 0 &&
          std::any_of(own.entry.begin(), own.entry.end(), [&](const Branch& b) { return b.stage == stage; }));
}

/// Rivals for the shortest queue share their load as their speeds do.
Model with_rivals_balanced(Model model) {
  const auto balance = [&](std::vector<Branch>& branches) {
    double total = 0;
    for (Branch& branch : branches) {
      const Stage& stage = model.stages[branch.stage];
      branch.cumulative = total +=
          work_rate(model, model.stations[stage.station]) / (stage.service.mean() + 1e-100) + 1e-100;
    }
    for (Branch& branch : branches) branch.cumulative /= total;
  };
  for (CustomerClass& own : model.classes)
    if (own.to_shortest) balance(own.entry);
  for (Stage& stage : model.stages)
    if (stage.to_shortest) balance(stage.next);
  return model;
}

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

/// The traffic equations, with each finite station thinning its flow. Returns the load offered to each
/// station, the part of it that comes from other stations, and the part that will wait however long.
std::array<std::vector<double>, 3> offered_loads(const Model& model) {
  std::vector<double> outside(model.stages.size(), 0), passed(model.stations.size(), 1), load, inner, patient;
  for (const CustomerClass& customer_class : model.classes)
    for_branches(customer_class.entry,
                 [&](Index to, double p) { outside[to] += p * arrival_rate(customer_class); });
  std::vector<double> flow = outside;
  for (int round = 0; round < 100'000; ++round) {
    std::vector<double> next = outside;
    load.assign(model.stations.size(), 0);
    inner = patient = load;
    for (std::size_t s = 0; s < flow.size(); ++s) {
      const Stage& stage = model.stages[s];
      load[stage.station] += flow[s] * stage.service.mean();
      if (!sheds_load(model, Index(s))) patient[stage.station] += flow[s] * stage.service.mean();
      inner[stage.station] += (flow[s] - outside[s]) * stage.service.mean();
      for_branches(stage.next, [&](Index to, double p) { next[to] += p * flow[s] * passed[stage.station]; });
    }
    double change = 0;
    for (std::size_t j = 0; j < load.size(); ++j) {
      const Station& station = model.stations[j];
      if ((station.capacity == kUnlimited && patient[j] == load[j]) || load[j] == 0) continue;
      const double most = work_rate(model, station) / load[j];
      double share = std::min(
          station.capacity == kUnlimited ? 1 : admitted_share(station, load[j] / double(station.most_batch)),
          most);
      if (station.blocks) share = std::min((inner[j] + share * (load[j] - inner[j])) / load[j], most);
      change = std::max(change, std::abs(share - passed[j]));
      passed[j] = (passed[j] + share) / 2;
    }
    for (std::size_t s = 0; s < flow.size(); ++s)
      change = std::max(change, std::abs(next[s] - flow[s]) / (next[s] + 1e-300));
    flow = next;
    if (change < 1e-13) break;
  }
  return {load, inner, patient};
}

}  // namespace

std::pair<Index, double> heaviest_load(const Model& model) {
  check_exits(model);
  const auto [load, inner, patient] = offered_loads(with_rivals_balanced(model));
  std::vector<double> pooled(model.pools.size());
  std::pair<Index, double> heaviest{0, 0};
  for (Index j = 0; j < std::ssize(model.stations); ++j) {
    const Station& station = model.stations[j];
    double utilisation =
        station.capacity == kUnlimited && patient[j] > 0 ? patient[j] / work_rate(model, station) : 0;
    if (station.pool != kNone && station.capacity == kUnlimited) {
      const Pool& pool = model.pools[station.pool];
      pooled[station.pool] += patient[j] / double(station.most_batch);
      utilisation = std::fmax(
          utilisation,
          pooled[station.pool] / (pool.shifts.empty() ? double(pool.servers) : pool.shifts.long_run_mean()));
    }
    if (station.blocks) {
      const std::vector<bool> held = held_up_by(model, j);
      if (held[j])
        throw InputError(
            "station '{}' is on a cycle of blocking stations, which can deadlock; let one of them lose "
            "customers or have no limit",
            station.name);
      for (std::size_t k = 0; k < held.size(); ++k)
        if (held[k] && model.stations[k].capacity == kUnlimited && patient[k] == load[k])
          utilisation = inner[j] / work_rate(model, station);
    }
    if (utilisation > heaviest.second) heaviest = {j, utilisation};
  }
  return heaviest;
}

}  // namespace simsurf::network

#include <algorithm>

#include <simsurf/simulators/network/plan/traffic.hpp>

namespace simsurf::network {
namespace {

/// The share of arrivals that an M/M/c/K queue admits.
double admitted_share(const Station& station, double offered_load) {
  double blocked = 1;
  for (Index k = 1; k <= std::min<Index>(station.capacity, 5000); ++k)
    blocked = offered_load * blocked / (double(std::min(k, station.servers)) + offered_load * blocked);
  return station.capacity > 5000 ? std::min(1.0, double(station.servers) / offered_load) : 1 - blocked;
}

/// The mean number at work when there is always work. Those whose shift ends finish their service first.
double most_at_work(Index servers, const Schedule& shifts, double time_left) {
  if (shifts.empty()) return double(servers);
  double overtime = 0;
  for (Index step = 1; shifts.period > 0 && step <= std::ssize(shifts.times); ++step) {
    const double before = shifts.level_of(step - 1), after = shifts.level_of(step);
    if (after >= before) continue;
    Index back = step + 1;
    while (shifts.level_of(back) < before) ++back;
    overtime += (before - after) * std::min(time_left, shifts.time_of(back) - shifts.time_of(step));
  }
  return overtime == 0 ? shifts.long_run_mean()
                       : std::min(shifts.long_run_mean() + overtime / shifts.period, shifts.highest());
}

/// The longest mean time that is left of a service which is under way, at the stations that `counts`.
template <class Counts>
double time_left(const Model& model, Counts counts) {
  double longest = 0;
  for (const Stage& stage : model.stages) {
    if (!counts(stage.station)) continue;
    // How long a hold lasts is not known here, so it may last through any break.
    if (model.stations[stage.station].action == Action::hold) return kInfinity;
    if (const double mean = stage.service.mean(); mean > 0)
      longest = std::max(longest, (mean + stage.service.variance() / mean) / 2);
  }
  return longest;
}

/// Rivals for the shortest queue share their load as their speeds do.
Model with_rivals_balanced(Model model) {
  const auto balance = [&](std::vector<Branch>& branches) {
    double total = 0;
    for (Branch& branch : branches) {
      const Stage& stage = model.stages[branch.stage];
      branch.cumulative = total +=
          station_capacity(model, stage.station) / (stage.service.mean() + 1e-100) + 1e-100;
    }
    for (Branch& branch : branches) branch.cumulative /= total;
  };
  for (CustomerClass& own : model.classes)
    if (own.to_shortest) balance(own.entry);
  for (Stage& stage : model.stages) {
    if (stage.to_shortest) balance(stage.next);
    if (stage.inside_to_shortest) balance(stage.inside);
  }
  return model;
}

/// One round of the equations: the flow into each stage that follows from `flow`. It also finds the work in
/// each. The parts of a stage come after it, so this goes backwards.
std::vector<double> pass_on(const Model& model, const std::vector<double>& flow,
                            const std::vector<double>& passed, std::vector<double> next,
                            std::vector<double>& work) {
  const auto action_of = [&](Index s) { return model.stations[model.stages[s].station].action; };
  std::vector<double> back(flow.size());  // from a stage's parts
  for (Index s = 0; s < std::ssize(flow); ++s) back[s] = action_of(s) == Action::fork ? kInfinity : 0;
  work.assign(flow.size(), 0);
  for (Index s = std::ssize(flow) - 1; s >= 0; --s) {
    const Stage& stage = model.stages[s];
    double out = flow[s] * passed[stage.station];
    if (stage.inside.empty()) {
      work[s] = flow[s] * stage.service.mean();
    } else {
      if (action_of(s) == Action::fork)
        for (const Branch& branch : stage.inside) next[branch.stage] += out;
      else
        for_branches(stage.inside, [&](Index to, double p) { next[to] += p * out / (1 - stage.again); });
      out = back[s] * (1 - stage.again) + out * leftover(stage.inside);
    }
    for_branches(stage.next, [&](Index to, double p) { next[to] += p * out; });
    if (const Index outer = stage.within; outer != kNone && action_of(outer) == Action::fork) {
      back[outer] = std::min(back[outer], out);
      work[outer] = std::max(work[outer], work[s] * passed[stage.station]);
    } else if (outer != kNone) {
      back[outer] += out * leftover(stage.next);
      work[outer] += work[s] * passed[stage.station];
    }
  }
  return next;
}

}  // namespace

double arrival_rate(const CustomerClass& own) {
  return (own.rates.empty() ? 1 / own.interarrival.mean() : own.rates.long_run_mean()) *
         (own.batch ? own.batch->mean() : 1);
}

double expected_arrivals(const CustomerClass& own, double until) {
  return (own.rates.empty() ? until / own.interarrival.mean() : own.rates.integral(until)) *
         (own.batch ? own.batch->mean() : 1);
}

double expected_arrivals(const Model& model, double until) {
  double total = 0;
  for (const CustomerClass& own : model.classes) total += expected_arrivals(own, until);
  return total;
}

double pool_capacity(const Model& model, Index pool) {
  const Pool& own = model.pools[pool];
  if (own.shifts.empty()) return double(own.servers);
  return most_at_work(own.servers, own.shifts, time_left(model, [&](Index j) {
                        return std::ranges::count(needs_of(model.stations[j]), pool, &Need::pool) > 0;
                      }));
}

double station_capacity(const Model& model, Index station) {
  const Station& own = model.stations[station];
  double servers =
      most_at_work(own.servers, own.shifts,
                   own.shifts.empty() ? 0 : time_left(model, [&](Index j) { return j == station; }));
  if (const auto& breakdowns = own.breakdowns)
    servers *= breakdowns->up.mean() / (breakdowns->up.mean() + breakdowns->down.mean());
  for (const Need& need : needs_of(own))
    servers = std::min(servers, pool_capacity(model, need.pool) / double(need.count));
  return servers * double(own.most_batch);
}

bool sheds_load(const Model& model, Index stage) {
  const CustomerClass& own = model.classes[model.stages[stage].customer_class];
  return patience_at(model, stage) != nullptr ||
         model.stations[model.stages[stage].station].loses_when_empty ||
         (!own.balking.empty() && own.balking.back() > 0 &&
          std::any_of(own.entry.begin(), own.entry.end(), [&](const Branch& b) { return b.stage == stage; }));
}

Traffic::Traffic(const Model& given) : demand(given.stocks.size()), supply(given.stocks.size()) {
  constexpr int kMostRounds = 100'000;
  constexpr double kTolerance = 1e-13;
  const Model model = with_rivals_balanced(given);
  std::vector<double> outside(model.stages.size(), 0), passed(model.stations.size(), 1), work, capacity;
  for (const CustomerClass& own : model.classes) {
    arrival_rate += network::arrival_rate(own);
    for_branches(own.entry, [&](Index to, double p) { outside[to] += p * network::arrival_rate(own); });
  }
  for (Index j = 0; j < std::ssize(model.stations); ++j) capacity.push_back(station_capacity(model, j));
  flow = outside;
  for (int round = 0; round < kMostRounds; ++round) {
    const std::vector<double> next = pass_on(model, flow, passed, outside, work);
    load.assign(model.stations.size(), 0);
    inner = patient = load;
    duration.assign(flow.size(), 0);
    for (std::size_t s = 0; s < flow.size(); ++s) {
      const Index j = model.stages[s].station;
      if (flow[s] == 0) continue;
      duration[s] = model.stages[s].inside.empty() ? model.stages[s].service.mean()
                                                   : work[s] / (flow[s] * passed[j] + 1e-300);
      load[j] += flow[s] * duration[s];
      if (!sheds_load(model, Index(s))) patient[j] += flow[s] * duration[s];
      inner[j] += (flow[s] - outside[s]) * duration[s];
    }
    double change = 0;
    for (std::size_t j = 0; j < load.size(); ++j) {
      const Station& station = model.stations[j];
      if ((station.capacity == kUnlimited && patient[j] == load[j]) || load[j] == 0) continue;
      const double most = capacity[j] / load[j];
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
    if (change < kTolerance) break;
  }
  for (std::size_t s = 0; s < flow.size(); ++s) {
    const Station& station = model.stations[model.stages[s].station];
    if (station.action != Action::group) visit_rate += flow[s];
    for (const Amount& amount : station.amounts)
      (station.action == Action::take ? demand : supply)[amount.stock] += flow[s] * amount.size.mean();
  }
}

}  // namespace simsurf::network

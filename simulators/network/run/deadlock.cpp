#include <algorithm>
#include <map>
#include <set>

#include <simsurf/simulators/network/run/run.hpp>

namespace simsurf::network {

/// Those in a line who will never give up, and those who are blocked.
std::vector<Run::Id> Run::patient_waiters() const {
  std::vector<Id> waiters;
  for (const StationState& station : stations_) {
    for (const Fifo<Id>& line : station.lines)
      for (Index k = 0; k < line.size(); ++k)
        if (!customers_[line[k]].gone && customers_[line[k]].at->patience == nullptr)
          waiters.push_back(line[k]);
    for (Index k = 0; k < station.held.size(); ++k) waiters.push_back(station.held[k]);
  }
  return waiters;
}

/// The holds that cannot end before this customer moves: each with its owner, who may be a parent.
std::vector<std::pair<Run::Id, Index>> Run::holds_of(Id id) const {
  std::vector<std::pair<Id, Index>> holds;
  const Customer& customer = customers_[id];
  for (Id stage = customer.blocked ? customer.stage : customer.at->holder; stage != kNone;
       stage = stages_[stage].holder) {
    const Action action = stages_[stage].place->action;
    if (action == Action::hold) holds.emplace_back(id, stages_[stage].station);
    if (action == Action::fork && (stage != customer.stage || customer.going_inside)) id = extras_[id].parent;
  }
  return holds;
}

/// Supposes that all who can move will give back what they hold, and sees who would then still be waiting.
std::vector<Run::Id> Run::deadlocked() const {
  std::vector<Id> stuck = patient_waiters();
  for (;;) {
    std::set<std::pair<Id, Index>> holds;
    std::vector<Index> held(pools_.size()), staying(stations_.size()), blocked(stations_.size());
    for (const Id id : stuck) {
      for (const auto& hold : holds_of(id)) holds.insert(hold);
      ++staying[customers_[id].at->station];
      blocked[customers_[id].at->station] += customers_[id].blocked ? 1 : 0;
    }
    if (holds.empty()) return {};
    for (const auto& hold : holds)
      for (const Need& need : stations_[hold.second].needs) held[need.pool] += need.count;
    const auto can_move = [&](Id id) {
      const Customer& customer = customers_[id];
      if (customer.blocked) {
        const StageState& next = stages_[customer.bound_for];
        return staying[next.station] < next.place->present;
      }
      const Station& station = *customer.at->place->station;
      return blocked[customer.at->station] / station.most_batch < station.servers &&
             std::ranges::all_of(customer.at->place->needs, [&](const Need& need) {
               return held[need.pool] == 0 || held[need.pool] + need.count <= model_.pools[need.pool].servers;
             });
    };
    if (std::erase_if(stuck, can_move) == 0) return stuck;
  }
}

std::string Run::who_holds_what(const std::vector<Id>& stuck) const {
  constexpr std::size_t kMostListed = 6;
  std::map<std::pair<bool, std::string>, Index> kinds;  // those who hold something first
  for (const Id id : stuck) {
    const Customer& customer = customers_[id];
    Strings held, wanted;
    const auto list = [&](const StationState& station, Strings& names) {
      for (const Need& need : station.needs)
        names.push_back(fmt::format("{} of '{}'", need.count, model_.pools[need.pool].name));
    };
    for (const auto& hold : holds_of(id)) list(stations_[hold.second], held);
    const StationState& station = *customer.at->place;
    if (customer.blocked) {
      wanted = {fmt::format("a place at '{}'", stages_[customer.bound_for].place->station->name)};
    } else {
      list(station, wanted);
      for (const Amount& amount : station.station->amounts)
        wanted.push_back(fmt::format("the stock '{}'", model_.stocks[amount.stock].name));
      if (wanted.empty()) wanted = {fmt::format("a server at '{}'", station.station->name)};
    }
    ++kinds[{held.empty(), fmt::format("of class '{}', holding {} and waiting for {}",
                                       model_.classes[customer.at->stage->customer_class].name,
                                       held.empty() ? "nothing" : simsurf::join(held, " and "),
                                       simsurf::join(wanted, " and "))}];
  }
  Strings parts;
  for (const auto& [kind, count] : kinds)
    if (parts.size() < kMostListed) parts.push_back(fmt::format("{} {}", count, kind.second));
  return simsurf::join(parts, "; ");
}

void Run::check_deadlock() const {
  if (!has_steps_) return;
  if (const std::vector<Id> stuck = deadlocked(); !stuck.empty()) {
    std::set<std::string> pools;
    for (const Id id : stuck)
      for (const auto& hold : holds_of(id))
        for (const Need& need : stations_[hold.second].needs) pools.insert(model_.pools[need.pool].name);
    throw RunFailure(
        "deadlock over " + simsurf::join(Strings(pools.begin(), pools.end()), " and "),
        fmt::format("the customers are in a deadlock by time {:.6g}: {}. Take the pools in the same order on "
                    "every route, or all in one step",
                    now_, who_holds_what(stuck)));
  }
}

/// Without a horizon a run waits for its last measured customer, who may be waiting for ever.
void Run::check_progress() {
  constexpr Index kLeastStretch = 100'000;
  check_deadlock();
  const std::vector<Id> waiters = patient_waiters();
  if (std::exchange(unfinished_before_, unfinished_) == unfinished_ &&
      std::ranges::any_of(waiters, [&](Id id) { return customers_[id].measured; }))
    throw RunFailure(
        "customers wait for ever",
        fmt::format("no measured customer has left for a long time, at time {:.6g}: {}. Add what "
                    "they wait for, or give them a 'patience'",
                    now_, who_holds_what(waiters)));
  next_mark_ = arrivals_ + std::max(arrivals_, kLeastStretch);
}

}  // namespace simsurf::network

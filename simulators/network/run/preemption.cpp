#include <algorithm>

#include <simsurf/simulators/network/run/run.hpp>

namespace simsurf::network {

/// The servers whose work must stop for a customer to start here: the latest starters of the worst priority,
/// at this station or at any that shares a pool with it. Empty if that would not be enough.
std::vector<Run::Id> Run::victims_for(const StageState& at) const {
  const StationState& station = *at.place;
  bool lacks_server = !has_free_server(station);
  // One who is working on after a shift has ended takes no new customer.
  if (station.busy > station.on_duty) return {};
  std::vector<Need> lacking = station.needs;
  for (Need& need : lacking) need.count -= pools_[need.pool].on_duty - pools_[need.pool].busy;
  const auto lacks = [&](const Need& used) {
    return std::ranges::any_of(lacking,
                               [&](const Need& need) { return need.pool == used.pool && need.count > 0; });
  };
  std::vector<Id> victims;
  while (lacks_server || std::ranges::any_of(lacking, lacks)) {
    Id victim = kNone;
    std::pair worst(at.priority, kInfinity);
    for (const Index j : lacks_server ? std::span(&at.station, 1) : std::span(station.sharers)) {
      const StationState& other = stations_[j];
      if (other.station->most_batch > 1 || !(lacks_server || std::ranges::any_of(other.needs, lacks)))
        continue;
      for (const Id s : other.servers) {
        const Server& server = servers_[s];
        if (!server.working || server.ends <= now_ || std::ranges::count(victims, s) > 0 ||
            (lacks_server && station.station->breakdowns && server.rank >= station.on_duty))
          continue;
        if (const std::pair own(customers_[server.jobs[0]].at->priority, server.started); own > worst)
          std::tie(victim, worst) = std::pair(s, own);
      }
    }
    if (victim == kNone) return {};
    victims.push_back(victim);
    lacks_server = false;
    for (const Need& freed : stations_[servers_[victim].station].needs)
      for (Need& need : lacking) need.count -= need.pool == freed.pool ? freed.count : 0;
  }
  return victims;
}

/// A pre-emptive station is never full to a customer who can displace another, in service or in the line.
[[gnu::noinline]] bool Run::gets_in_when_full(const StageState& at) const {
  const StationState& station = *at.place;
  if (!station.station->preempts) return false;
  return !victims_for(at).empty() ||
         (!station.blocks && std::any_of(station.lines.begin() + at.line + 1, station.lines.end(),
                                         [](const Fifo<Id>& line) { return !line.empty(); }));
}

/// Its customer goes back to the head of the line, and later resumes where it was.
void Run::displace(Id s) {
  pause(s);
  Server& server = servers_[s];
  StationState& station = stations_[server.station];
  const Id id = server.jobs[0];
  Customer& customer = customers_[id];
  const StageState& at = *customer.at;
  extras_[id].work_left = server.work_left;
  customer.since = now_;
  station.lines[at.line].push_front(id);
  ++station.waiting;
  meter_.change(Meter::waiting, customer.stage, now_, 1);
  note("preempt", id);
  server.jobs_left = 0;
  free_server(server.station);
  station.idle.push_back(s);
  use_needs(station, -1);
  if (at.patience == nullptr || !model_.classes[at.stage->customer_class].abandons_when_preempted) return;
  const double left = at.patience->quick_quantile(extras_[id].patience_draw) - customer.waited_here;
  extras_[id].patience = calendar_.schedule_at(now_ + std::max(left, 0.0), {Event::Kind::abandonment, id});
}

[[gnu::noinline]] void Run::join_preempting(Id id) {
  const StageState& at = *customers_[id].at;
  StationState& station = *at.place;
  const Station& own = *station.station;
  const Index waited_before = station.waiting;
  queue(id, at);
  const bool is_free = can_start(station, station.waiting);
  const std::vector<Id> victims = is_free ? std::vector<Id>() : victims_for(at);
  for (const Id s : victims) displace(s);
  // After a repair or a block, an earlier customer of this priority may be ahead.
  const bool waits = !is_free && (victims.empty() || head_of(station) != id);
  if (waits) note("wait", id);
  if (at.patience != nullptr) watch_patience(id, waits);
  if (!victims.empty()) start(at.station);
  dispatch(at.station);
  for (const Id s : victims)
    if (const StationState& other = stations_[servers_[s].station]; !other.needs.empty())
      dispatch_sharers(other);

  const bool overflows = own.buffer == kNone ? station.present > own.capacity
                                             : station.waiting > std::max(own.buffer, waited_before);
  if (station.blocks || !overflows || station.waiting == 0) return;
  const Fifo<Id>& worst = *std::find_if_not(station.lines.rbegin(), station.lines.rend(),
                                            [](const Fifo<Id>& line) { return line.empty(); });
  Index last = worst.size() - 1;
  while (customers_[worst[last]].gone) --last;
  abandon(worst[last], Fate::lost);
}

/// One who has waited for a server, or for another pool, may now lack only what less urgent work has.
[[gnu::noinline]] void Run::preempt_for_waiting() {
  for (const Index j : preempting_) {
    if (stations_[j].waiting == 0) continue;
    const std::vector<Id> victims = victims_for(*customers_[head_of(stations_[j])].at);
    if (victims.empty()) continue;
    for (const Id s : victims) displace(s);
    start(j);
    for (const Id s : victims) dispatch_sharers(stations_[servers_[s].station]);
    return;
  }
}

}  // namespace simsurf::network

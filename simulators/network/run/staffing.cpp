#include <algorithm>

#include <simsurf/simulators/network/run/run.hpp>

namespace simsurf::network {
namespace {

Index overtime(Index busy, Index on_duty) { return std::max<Index>(busy - on_duty, 0); }

}  // namespace

void Run::set_up_staff() {
  for (Index p = 0; p < std::ssize(model_.pools); ++p) {
    const Pool& pool = model_.pools[p];
    pools_.push_back({pool.shifts.empty() ? pool.servers : 0});
    if (!pool.shifts.empty()) change_pool_shift(p);
    if (pool.shifts.empty() && pool.servers != kUnlimited)
      meter_.change_duty(Meter::staff, p, 0, pool.servers, 0);
  }
  for (Index j = 0; j < std::ssize(stations_); ++j) {
    const Station& station = model_.stations[j];
    for (const Need& need : stations_[j].needs) pools_[need.pool].stations.push_back(j);
    if (station.breakdowns) meter_.change_duty(Meter::down, j, 0, 0, -station.servers);
    if (!station.shifts.empty()) {
      stations_[j].on_duty = 0;
      change_shift(j);
      continue;
    }
    if (station.servers != kUnlimited) meter_.change_duty(Meter::working, j, 0, station.servers, 0);
    commission(j);
  }
}

Run::Id Run::add_server(Index station) {
  std::vector<Id>& own = stations_[station].servers;
  servers_.push_back({Id(station), Id(own.size()), stream(kBreakdowns + (station << 32) + std::ssize(own))});
  return own.emplace_back(servers_.size() - 1);
}

/// A server that can break down starts to age when it first comes on duty.
void Run::commission(Index station) {
  StationState& state = stations_[station];
  const std::optional<Breakdowns>& breakdowns = state.station->breakdowns;
  while (breakdowns && std::ssize(state.servers) < state.on_duty) {
    const Id s = add_server(station);
    state.idle.push_back(s);
    meter_.change_duty(Meter::down, station, now_, 0, 1);
    servers_[s].life = breakdowns->up(servers_[s].breakdowns);
    if (!breakdowns->only_while_busy)
      calendar_.schedule_at(now_ + servers_[s].life, {Event::Kind::failure, s});
  }
}

/// Those who are busy when a shift ends finish first; nothing starts until fewer are busy than on duty.
void Run::change_shift(Index station) {
  StationState& state = stations_[station];
  const Schedule& shifts = state.station->shifts;
  const Index before = std::exchange(state.on_duty, Index(shifts.level_of(state.shift)));
  meter_.change_duty(Meter::working, station, now_, state.on_duty - before,
                     overtime(state.busy, state.on_duty) - overtime(state.busy, before));
  if (state.shift > 0) note_station("shift", station);
  if (const double next = shifts.time_of(++state.shift); next < kInfinity)
    calendar_.schedule_at(next, {Event::Kind::shift, Id(station)});
  commission(station);
  dispatch(station);
  preempt_for_waiting();
  leave_closed_lanes();
}

void Run::change_pool_shift(Index pool) {
  PoolState& state = pools_[pool];
  const Schedule& shifts = model_.pools[pool].shifts;
  const Index before = std::exchange(state.on_duty, Index(shifts.level_of(state.shift)));
  meter_.change_duty(Meter::staff, pool, now_, state.on_duty - before,
                     overtime(state.busy, state.on_duty) - overtime(state.busy, before));
  if (const double next = shifts.time_of(++state.shift); next < kInfinity)
    calendar_.schedule_at(next, {Event::Kind::pool_shift, Id(pool)});
  dispatch_pool(pool);
  leave_closed_lanes();
}

void Run::use_staff(Index pool, Index step) {
  PoolState& state = pools_[pool];
  if (state.busy > state.on_duty) [[unlikely]]
    meter_.change_duty(Meter::staff, pool, now_, 0,
                       overtime(state.busy + step, state.on_duty) - overtime(state.busy, state.on_duty));
  state.busy += step;
  meter_.change(Meter::staff, pool, now_, double(step));
}

Run::Id Run::head_of(const StationState& station) {
  const Fifo<Id>* line = station.lines.data();
  while (line->empty()) ++line;
  return line->front();
}

void Run::start_repairs(Index pool) {
  PoolState& state = pools_[pool];
  while (!state.repairs.empty() && state.busy < state.on_duty) {
    const Id s = state.repairs.pop();
    servers_[s].has_crew = true;
    use_staff(pool, 1);
    begin_repair(s);
  }
}

/// Of those who can have all that they need, the best priority goes first, and then the longest wait.
void Run::dispatch_among(const std::vector<Index>& stations) {
  for (;;) {
    Index chosen = kNone;
    std::pair best(kInfinity, kInfinity);
    for (const Index j : stations) {
      const StationState& station = stations_[j];
      if (station.waiting == 0 || !can_start(station, station.waiting)) continue;
      const Customer& head = customers_[head_of(station)];
      if (const std::pair own(head.at->priority, head.since); own < best)
        std::tie(chosen, best) = std::pair(j, own);
    }
    if (chosen == kNone) break;
    start(chosen);
  }
  for (const Index j : stations)
    if (stations_[j].blocks) loosen(j);
  if (!preempting_.empty()) preempt_for_waiting();
}

/// Repairs come first.
void Run::dispatch_sharers(const StationState& station) {
  for (const Need& need : station.needs) start_repairs(need.pool);
  dispatch_among(station.sharers);
}

void Run::dispatch_pool(Index pool) {
  start_repairs(pool);
  dispatch_among(pools_[pool].stations);
}

/// A job stays on its server, and resumes after the repair.
void Run::fail(Id s) {
  Server& server = servers_[s];
  StationState& station = stations_[server.station];
  const bool interrupted = server.working;
  if (interrupted)
    pause(s);
  else
    server.work_left = kMissing;
  std::erase(station.idle, s);
  server.down = true;
  meter_.change(Meter::down, server.station, now_, 1);
  note_station("breakdown", server.station);
  const Index crew = station.station->breakdowns.value_or(Breakdowns()).crew;
  // An operator who is of the crew does the repair; otherwise all could be left waiting for each other.
  if (crew == kNone || (interrupted && crew == station.station->pool)) return begin_repair(s);
  pools_[crew].repairs.push(s);
  dispatch_pool(crew);
}

[[gnu::noinline]] void Run::begin_repair(Id s) {
  if (const auto& breakdowns = stations_[servers_[s].station].station->breakdowns)
    calendar_.schedule_at(now_ + breakdowns->down(servers_[s].breakdowns), {Event::Kind::repair, s});
}

void Run::repair(Id s) {
  Server& server = servers_[s];
  const Index j = server.station;
  const Breakdowns breakdowns = stations_[j].station->breakdowns.value_or(Breakdowns());
  server.down = false;
  server.life = breakdowns.up(server.breakdowns);
  if (!breakdowns.only_while_busy) calendar_.schedule_at(now_ + server.life, {Event::Kind::failure, s});
  meter_.change(Meter::down, j, now_, -1);
  note_station("repair", j);
  if (!std::isnan(server.work_left)) work(s, server.work_left);
  if (server.jobs_left == 0) stations_[j].idle.push_back(s);
  if (std::exchange(server.has_crew, false)) {
    use_staff(breakdowns.crew, -1);
    dispatch_pool(breakdowns.crew);
  }
  dispatch(j);
  preempt_for_waiting();
}

}  // namespace simsurf::network

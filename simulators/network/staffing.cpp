#include <algorithm>

#include <simsurf/simulators/network/run.hpp>

namespace simsurf::network {

void Run::set_up_staff() {
  for (Index p = 0; p < std::ssize(model_.pools); ++p) {
    pools_.push_back({model_.pools[p].servers});
    if (!model_.pools[p].shifts.empty()) change_pool_shift(p);
  }
  for (Index j = 0; j < std::ssize(stations_); ++j) {
    const Station& station = model_.stations[j];
    if (station.pool != kNone) pools_[station.pool].stations.push_back(j);
    if (!station.shifts.empty()) change_shift(j);
    for (Index k = 0; station.breakdowns && k < station.servers; ++k) {
      const Id s = add_server(j);
      stations_[j].idle.push_back(s);
      servers_[s].life = station.breakdowns->up(servers_[s].breakdowns);
      if (!station.breakdowns->only_while_busy)
        calendar_.schedule_at(servers_[s].life, {Event::Kind::failure, s});
    }
  }
}

Run::Id Run::add_server(Index station) {
  std::vector<Id>& own = stations_[station].servers;
  servers_.push_back({Id(station), replication_.stream(kBreakdowns + (station << 32) + std::ssize(own))});
  return own.emplace_back(servers_.size() - 1);
}

/// Those who are busy when a shift ends finish first; nothing starts until fewer are busy than on duty.
void Run::change_shift(Index station) {
  StationState& state = stations_[station];
  const Schedule& shifts = state.station->shifts;
  state.on_duty = Index(shifts.level_of(state.shift));
  if (state.shift > 0) note_station("shift", station);
  if (const double next = shifts.time_of(++state.shift); next < kInfinity)
    calendar_.schedule_at(next, {Event::Kind::shift, Id(station)});
  dispatch(station);
}

void Run::change_pool_shift(Index pool) {
  PoolState& state = pools_[pool];
  const Schedule& shifts = model_.pools[pool].shifts;
  state.on_duty = Index(shifts.level_of(state.shift));
  if (const double next = shifts.time_of(++state.shift); next < kInfinity)
    calendar_.schedule_at(next, {Event::Kind::pool_shift, Id(pool)});
  dispatch_pool(pool);
}

void Run::use_staff(Index pool, Index step) {
  if (pool == kNone) return;
  pools_[pool].busy += step;
  meter_.change(Meter::staff, pool, now_, double(step));
}

/// Repairs come first; then the best priority, and then the longest wait.
void Run::dispatch_pool(Index pool) {
  PoolState& state = pools_[pool];
  while (state.busy < state.on_duty && !state.repairs.empty()) {
    const Id s = state.repairs.pop();
    servers_[s].has_crew = true;
    use_staff(pool, 1);
    begin_repair(s);
  }
  while (state.busy < state.on_duty) {
    Index chosen = kNone;
    std::pair best(kInfinity, kInfinity);
    for (const Index j : state.stations) {
      const StationState& station = stations_[j];
      if (!can_start(station, station.waiting)) continue;
      const Customer& head =
          customers_[std::find_if(station.lines.begin(), station.lines.end(), [](const auto& line) {
                       return !line.empty();
                     })->front()];
      const std::pair own(model_.classes[stages_[head.stage].stage->customer_class].priority, head.since);
      if (own < best) std::tie(chosen, best) = std::pair(j, own);
    }
    if (chosen == kNone) break;
    start(chosen);
  }
  for (const Index j : state.stations)
    if (!stations_[j].held.empty()) loosened_.push_back(j);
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

void Run::begin_repair(Id s) {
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
}

}  // namespace simsurf::network

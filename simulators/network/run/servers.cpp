#include <algorithm>

#include <simsurf/simulators/network/run/run.hpp>

namespace simsurf::network {

bool Run::has_free_server(const StationState& station) const {
  return station.busy < station.on_duty &&
         (station.counted || !station.station->breakdowns ||
          std::ranges::any_of(station.idle, [&](Id s) { return servers_[s].rank < station.on_duty; }));
}

bool Run::can_start(const StationState& station, Index waiting) const {
  const Station& own = *station.station;
  const bool flushes = closed_ && model_.horizon < kInfinity;
  if (waiting < (flushes ? 1 : own.least_batch) || !has_free_server(station)) return false;
  for (const Need& need : station.needs)
    if (pools_[need.pool].busy + need.count > pools_[need.pool].on_duty) return false;
  return station.action != Action::take || is_in_stock(own, head_of(station));
}

[[gnu::noinline]] bool Run::has_no_room(const StationState& station) const {
  const Index buffer = station.station->buffer;
  if (station.plain || buffer == kNone) return true;
  return station.waiting >= buffer && !can_start(station, station.waiting + 1);
}

void Run::dispatch(Index station) {
  while (can_start(stations_[station], stations_[station].waiting)) start(station);
  loosen(station);
}

/// One that last served this class, and so needs no set-up, if there is one.
Run::Id Run::take_server(Index station, Index customer_class) {
  StationState& state = stations_[station];
  std::vector<Id>& idle = state.idle;
  // Only servers that can break down need to be told apart by their shifts.
  const auto is_on_duty = [&](Id s) {
    return !state.station->breakdowns || servers_[s].rank < state.on_duty;
  };
  auto chosen = std::find_if(idle.rbegin(), idle.rend(),
                             [&](Id s) { return servers_[s].last_class == customer_class && is_on_duty(s); });
  if (idle.empty() ||
      (chosen == idle.rend() && std::ssize(state.servers) < state.on_duty && !state.station->is_step))
    return add_server(station);
  if (chosen == idle.rend()) chosen = std::find_if(idle.rbegin(), idle.rend(), is_on_duty);
  const Id server = *chosen;
  idle.erase(chosen.base() - 1);
  return server;
}

/// A batch takes as long as the slowest kind of service in it.
double Run::batch_time(const Server& server) {
  double longest = 0;
  for (auto job = server.jobs.begin(); job != server.jobs.end(); ++job) {
    StageState& at = *customers_[*job].at;
    if (std::none_of(server.jobs.begin(), job, [&](Id earlier) {
          return customers_[earlier].at == &at || customers_[earlier].at->stage->service == at.stage->service;
        }))
      longest = std::max(longest, at.service());
  }
  return longest;
}

[[gnu::noinline]] void Run::start(Index station) {
  StationState& state = stations_[station];
  const Id first = next_in_line(state);
  if (state.counted) return begin(first);
  StageState& at = *customers_[first].at;
  const Index customer_class = at.stage->customer_class;
  const Id s = take_server(station, customer_class);
  Server& server = servers_[s];
  server.jobs.assign(1, first);
  while (state.waiting > 0 && std::ssize(server.jobs) < state.station->most_batch)
    server.jobs.push_back(next_in_line(state));
  server.jobs_left = std::ssize(server.jobs);
  server.started = now_;
  ++state.busy;
  use_needs(state, 1);

  const bool resumes = has_extras_ && !std::isnan(extras_[first].work_left);
  double duration = resumes ? std::exchange(extras_[first].work_left, kMissing) : batch_time(server);
  const Index last_class = std::exchange(server.last_class, customer_class);
  for (const Id id : server.jobs) {
    customers_[id].server = s;
    note(resumes ? "resume" : "start", id);
  }
  if (const auto& setup = at.stage->setup; setup && last_class != kNone && last_class != customer_class) {
    duration += (*setup)(at.extra);
    note("setup", first);
  }
  work(s, duration);
}

void Run::work(Id s, double duration) {
  Server& server = servers_[s];
  server.working = true;
  server.ends = now_ + duration;
  server.done = calendar_.schedule_at(server.ends, {Event::Kind::server_done, s});
  meter_.change(Meter::working, customers_[server.jobs[0]].stage, now_, 1);
  if (const auto& breakdowns = stations_[server.station].station->breakdowns;
      breakdowns && breakdowns->only_while_busy) {
    server.failure = calendar_.schedule_at(now_ + server.life, {Event::Kind::failure, s});
    server.life += now_;
  }
}

void Run::pause(Id s) {
  Server& server = servers_[s];
  server.working = false;
  server.work_left = std::max(server.ends - now_, 0.0);
  calendar_.cancel(server.done);
  meter_.change(Meter::working, customers_[server.jobs[0]].stage, now_, -1);
  if (const auto& breakdowns = stations_[server.station].station->breakdowns;
      breakdowns && breakdowns->only_while_busy) {
    calendar_.cancel(server.failure);
    server.life = std::max(server.life - now_, 0.0);
  }
}

void Run::finish_job(Id s) {
  pause(s);
  const StationState& station = stations_[servers_[s].station];
  use_needs(station, -1);
  if (servers_[s].jobs.size() == 1)
    finish_service(servers_[s].jobs[0]);
  else
    for (const Id id : std::vector(servers_[s].jobs)) finish_service(id);
  if (!station.needs.empty()) dispatch_sharers(station);
}

/// A server that has stayed past its shift was on duty until now.
void Run::free_server(Index station) {
  if (--stations_[station].busy >= stations_[station].on_duty)
    meter_.change_duty(Meter::working, station, now_, 0, -1);
}

/// Once its last customer has moved on.
[[gnu::noinline]] void Run::vacate(Id s) {
  const Index j = servers_[s].station;
  free_server(j);
  if (!servers_[s].down) stations_[j].idle.push_back(s);
  if (stations_[j].needs.empty())
    dispatch(j);
  else
    dispatch_sharers(stations_[j]);
}

}  // namespace simsurf::network

#include <algorithm>

#include <simsurf/simulators/network/run.hpp>

namespace simsurf::network {

bool Run::can_start(const StationState& station, Index waiting) const {
  const Station& own = *station.station;
  const bool flushes = closed_ && model_.horizon < kInfinity;
  return waiting >= (flushes ? 1 : own.least_batch) && station.busy < station.on_duty &&
         (!own.breakdowns || !station.idle.empty()) &&
         (own.pool == kNone || pools_[own.pool].busy < pools_[own.pool].on_duty);
}

bool Run::has_no_room(const StationState& station) const {
  const Index buffer = station.station->buffer;
  if (buffer == kNone) return station.present >= station.capacity;
  return station.waiting >= buffer && !can_start(station, station.waiting + 1);
}

void Run::join(Id id) {
  const Customer& customer = customers_[id];
  const StageState& at = stages_[customer.stage];
  StationState& station = stations_[at.station];
  station.lines[at.line].push(id);
  ++station.waiting;
  meter_.change(Meter::waiting, customer.stage, now_, 1);
  const bool waits = !can_start(station, station.waiting) && !(station.station->preempts && displace_for(id));
  if (waits) note("wait", id);
  if (at.impatient) watch_patience(id, waits);
  dispatch(at.station);
}

void Run::dispatch(Index station) {
  while (can_start(stations_[station], stations_[station].waiting)) start(station);
  if (!stations_[station].held.empty()) loosened_.push_back(station);
}

/// One that last served this class, and so needs no set-up, if there is one.
Run::Id Run::take_server(Index station, Index customer_class) {
  std::vector<Id>& idle = stations_[station].idle;
  auto chosen = std::find_if(idle.rbegin(), idle.rend(),
                             [&](Id s) { return servers_[s].last_class == customer_class; });
  const bool may_add = std::ssize(stations_[station].servers) < stations_[station].on_duty;
  if (idle.empty() || (chosen == idle.rend() && may_add)) return add_server(station);
  if (chosen == idle.rend()) chosen = idle.rbegin();
  const Id server = *chosen;
  idle.erase(chosen.base() - 1);
  return server;
}

void Run::start(Index station) {
  StationState& state = stations_[station];
  const Id first = next_in_line(state);
  StageState& at = stages_[customers_[first].stage];
  const Index customer_class = at.stage->customer_class;
  const Id s = take_server(station, customer_class);
  Server& server = servers_[s];
  server.jobs.assign(1, first);
  while (state.waiting > 0 && std::ssize(server.jobs) < state.station->most_batch)
    server.jobs.push_back(next_in_line(state));
  server.jobs_left = std::ssize(server.jobs);
  server.started = now_;
  ++state.busy;
  use_staff(state.station->pool, 1);

  const bool resumes = has_extras_ && !std::isnan(extras_[first].work_left);
  double duration = resumes ? std::exchange(extras_[first].work_left, kMissing) : at.service();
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

/// The latest starter of the worst priority goes back to the head of its line, and later resumes where it
/// was. True if the server that this frees will take the newcomer.
bool Run::displace_for(Id id) {
  const StageState& at = stages_[customers_[id].stage];
  StationState& station = stations_[at.station];
  Id victim = kNone;
  std::pair worst(at.line, kInfinity);
  for (const Id s : station.servers)
    if (const Server& server = servers_[s]; server.working && server.ends > now_)
      if (const std::pair own(stages_[customers_[server.jobs[0]].stage].line, server.started); own > worst)
        std::tie(victim, worst) = std::pair(s, own);
  // One who is working on after a shift has ended takes no new customer.
  if (victim == kNone || station.busy > station.on_duty) return false;
  pause(victim);
  const Id displaced = servers_[victim].jobs[0];
  extras_[displaced].work_left = servers_[victim].work_left;
  customers_[displaced].since = now_;
  station.lines[worst.first].push_front(displaced);
  ++station.waiting;
  meter_.change(Meter::waiting, customers_[displaced].stage, now_, 1);
  note("preempt", displaced);
  servers_[victim].jobs_left = 0;
  --station.busy;
  station.idle.push_back(victim);
  // After a repair or a block, an earlier customer of this priority may be ahead.
  return station.lines[at.line].front() == id &&
         std::all_of(station.lines.begin(), station.lines.begin() + at.line,
                     [](const auto& line) { return line.empty(); });
}

void Run::finish_job(Id s) {
  pause(s);
  const Index pool = stations_[servers_[s].station].station->pool;
  use_staff(pool, -1);
  if (servers_[s].jobs.size() == 1)
    finish_service(servers_[s].jobs[0]);
  else
    for (const Id id : std::vector(servers_[s].jobs)) finish_service(id);
  if (pool != kNone) dispatch_pool(pool);
}

/// Once its last customer has moved on.
void Run::vacate(Id s) {
  const Index j = servers_[s].station;
  --stations_[j].busy;
  if (!servers_[s].down) stations_[j].idle.push_back(s);
  if (const Index pool = stations_[j].station->pool; pool != kNone)
    dispatch_pool(pool);
  else
    dispatch(j);
}

}  // namespace simsurf::network

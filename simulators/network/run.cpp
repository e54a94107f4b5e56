#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/simulators/network/flow_line.hpp>
#include <simsurf/simulators/network/run.hpp>

namespace simsurf::network {
namespace {

constexpr Index kMostCustomers = 10'000'000;
/// After so many shifts and breakdowns with no customer moving, none ever will.
constexpr Index kMostIdleEvents = 2'000'000;

/// A stable queue's steps cancel, and those of a critical one wander; only an overloaded one's keep their
/// sign.
bool drifts(const std::vector<double>& levels) {
  Tally steps;
  for (std::size_t k = 1; k < levels.size(); ++k) steps.add(levels[k] - levels[k - 1]);
  return steps.count() >= 8 && levels.back() - levels.front() >= 30 &&
         steps.mean() > 3.5 * steps.standard_error();
}

}  // namespace

bool is_plain(const Model& model, Index station) {
  const Station& own = model.stations[station];
  return own.shifts.empty() && own.pool == kNone && !own.breakdowns && !own.preempts && own.most_batch == 1 &&
         std::none_of(model.stages.begin(), model.stages.end(),
                      [&](const Stage& stage) { return stage.station == station && stage.setup; });
}

Run::Run(const Model& model, const Replication& replication, const RunOptions& options)
    : model_(model),
      replication_(replication),
      options_(options),
      tracing_(options.trace),
      has_extras_(tracing_),
      meter_(model),
      stations_(model.stations.size()),
      next_mark_(model.horizon < kInfinity ? kNone : model.warmup) {
  const auto only = [](const std::vector<Branch>& branches) {
    if (branches.empty()) return Id(kNone);
    return branches.size() == 1 && branches[0].cumulative == 1 ? Id(branches[0].stage) : kUndecided;
  };
  if (model.horizon < kInfinity) {
    calendar_.schedule_at(model.warmup_time, {Event::Kind::opening, 0});
    calendar_.schedule_at(model.horizon, {Event::Kind::closing, 0});
  }
  for (Index j = 0; j < std::ssize(stations_); ++j) {
    const Station& station = model.stations[j];
    stations_[j].station = &station;
    stations_[j].plain = is_plain(model, j);
    stations_[j].blocks = station.blocks;
    stations_[j].on_duty = station.servers;
    stations_[j].capacity = station.capacity;
    has_extras_ = has_extras_ || station.preempts;
  }
  set_up_staff();
  Index purpose = 0;
  for (const CustomerClass& own : model.classes) {
    const auto c = Id(classes_.size());
    classes_.push_back({&own,
                        only(own.entry),
                        replication.stream(purpose + 1),
                        replication.stream(kClassExtras + c),
                        {own, replication.stream(purpose)}});
    purpose += 2;
    if (const double first = classes_[c].arrivals.after(0); first < model.horizon)
      calendar_.schedule_at(first, {Event::Kind::arrival, c});
    has_extras_ = has_extras_ || own.patience;
    near_ties_ = near_ties_ && own.interarrival.is_discrete();
  }
  stages_.reserve(model.stages.size());
  for (const Stage& stage : model.stages) {
    // A station keeps one line for each priority, best first.
    const CustomerClass& own = model.classes[stage.customer_class];
    const auto better = std::count_if(model.classes.begin(), model.classes.end(),
                                      [&](const auto& other) { return other.priority < own.priority; });
    const Index line = model.stations[stage.station].by_priority ? better : 0;
    auto& lines = stations_[stage.station].lines;
    lines.resize(std::max(std::ssize(lines), line + 1));
    stages_.push_back({&stations_[stage.station],
                       &stage,
                       stage.station,
                       line,
                       only(stage.next),
                       own.patience.has_value(),
                       replication.stream(purpose + 1),
                       replication.stream(kStageExtras + std::ssize(stages_)),
                       {stage.service, replication.stream(purpose)}});
    purpose += 2;
  }
}

[[gnu::flatten]] RunResult Run::result() {
  // Without a horizon, arrivals go on until the last measured customer has left, so none is cut short.
  while ((!closed_ || unfinished_ > 0) && !calendar_.empty()) {
    const Event event = calendar_.advance();
    now_ = calendar_.now();
    if (event.kind == Event::Kind::service_end)
      finish_service(event.who);
    else if (event.kind == Event::Kind::arrival)
      arrive(event.who);
    else
      handle_rare(event);
    if (!loosened_.empty()) release_held();
  }
  if (unfinished_ > 0) strand();
  result_.responses = meter_.responses(last_departure_);

  return std::move(result_);
}

[[gnu::noinline]] void Run::handle_rare(Event event) {
  using Kind = Event::Kind;
  idle_events_ = event.kind >= Kind::shift && closed_ && last_departure_ < now_ ? idle_events_ + 1 : 0;
  if (idle_events_ > kMostIdleEvents) return strand();
  switch (event.kind) {
    case Kind::entry:
      // From when it really came, so that rounding cannot build up.
      now_ = customers_[event.who].entered_station;
      return enter(event.who, customers_[event.who].stage, false);
    case Kind::server_done:
      return finish_job(event.who);
    case Kind::abandonment:
      return abandon(event.who);
    case Kind::shift:
      return change_shift(event.who);
    case Kind::pool_shift:
      return change_pool_shift(event.who);
    case Kind::failure:
      return fail(event.who);
    case Kind::repair:
      return repair(event.who);
    case Kind::opening:
      measuring_ = true;
      return meter_.open(now_);
    default:
      closed_ = true;
      meter_.close(now_);
      // Batches that will never fill now go as they are.
      for (Index j = 0; j < std::ssize(stations_); ++j)
        if (!stations_[j].plain) dispatch(j);
  }
}

inline void Run::arrive(Id customer_class) {
  ClassState& source = classes_[customer_class];
  if (const double next = source.arrivals.after(now_); next < model_.horizon)
    calendar_.schedule_at(next, {Event::Kind::arrival, customer_class});
  const std::optional<Distribution>& batch = source.customer_class->batch;
  for (auto left = batch ? Index(std::min(std::round((*batch)(source.extra)), 1e9)) : 1; left > 0; --left)
    admit(customer_class);
}

inline void Run::admit(Id customer_class) {
  if (arrivals_++ == next_mark_) mark();
  ClassState& source = classes_[customer_class];
  const Id id = new_customer();
  Customer& customer = customers_[id];
  customer.measured = measuring_;
  customer.entered_network = now_;
  customer.stay = {};
  customer.stage =
      source.only_first != kUndecided
          ? source.only_first
          : choose(source.customer_class->entry, source.customer_class->to_shortest, source.routing);
  if (has_extras_) extras_[id] = {arrivals_, {}};
  ++inside_;
  unfinished_ += measuring_ ? 1 : 0;
  note("arrive", id);
  if (source.customer_class->balking.empty() || !balks(id, source)) enter(id, customer.stage);
}

/// At the first and last measured arrivals, and at even steps between.
[[gnu::noinline]] void Run::mark() {
  const Index length = replication_.run_length, steps = std::min(options_.checkpoints, length),
              done = std::ssize(result_.levels);
  result_.levels.push_back(double(inside_));
  measuring_ = done < steps;
  closed_ = !measuring_;
  if (done == 0) meter_.open(now_);
  if (closed_) meter_.close(now_);
  next_mark_ = closed_ ? kNone : model_.warmup + (done + 1 == steps ? length : length / steps * (done + 1));
}

inline Run::Id Run::new_customer() {
  if (spare_.empty()) [[unlikely]] {
    if (std::ssize(customers_) == kMostCustomers)
      throw WorkError(
          "over {} customers are in the network, so it is unstable here; add capacity or narrow the inputs",
          kMostCustomers);
    customers_.emplace_back();
    if (has_extras_) extras_.emplace_back();
    return Id(customers_.size() - 1);
  }
  const Id id = spare_.back();
  spare_.pop_back();
  return id;
}

[[gnu::noinline]] Run::Id Run::choose(const std::vector<Branch>& branches, bool to_shortest, Stream& stream) {
  const double u = stream.uniform();
  if (!to_shortest) {
    for (const Branch& branch : branches)
      if (u < branch.cumulative) return Id(branch.stage);
    return kNone;
  }
  const auto crowding = [&](const Branch& branch) {
    const StationState& station = stations_[stages_[branch.stage].station];
    return std::pair(is_full(station), station.present + station.held.size() - station.on_duty);
  };
  const auto least =
      crowding(*std::min_element(branches.begin(), branches.end(), [&](const Branch& a, const Branch& b) {
        return crowding(a) < crowding(b);
      }));
  auto skipped = Index(u * double(std::count_if(branches.begin(), branches.end(), [&](const Branch& branch) {
                         return crowding(branch) == least;
                       })));
  return Id(std::find_if(branches.begin(), branches.end(), [&](const Branch& branch) {
              return crowding(branch) == least && skipped-- == 0;
            })->stage);
}

void Run::enter(Id id, Id stage, bool may_defer) {
  Customer& customer = customers_[id];
  StageState& at = stages_[stage];
  customer.at = &at;
  StationState& station = *at.place;
  customer.stage = stage;
  customer.entered_station = customer.since = now_;
  customer.visit = {};
  if (is_full(station)) [[unlikely]]
    return turn_away(id, may_defer);
  ++station.present;
  meter_.change(Meter::present, stage, now_, 1);
  if (!station.plain) return join(id);
  const bool waits = station.busy >= station.on_duty;
  if (at.impatient) watch_patience(id, waits);
  if (!waits) return begin_service(id, customer);
  station.lines[at.line].push(id);
  ++station.waiting;
  meter_.change(Meter::waiting, stage, now_, 1);
  note("wait", id);
}

inline void Run::begin_service(Id id, Customer& customer) {
  StageState& at = *customer.at;
  ++at.place->busy;
  meter_.change(Meter::working, customer.stage, now_, 1);
  calendar_.schedule_at(now_ + at.service(), {Event::Kind::service_end, id});
  note("start", id);
}

Run::Id Run::next_in_line(StationState& station) {
  Fifo<Id>* line = station.lines.data();
  while (line->empty()) ++line;
  const Id id = line->pop();
  Customer& customer = customers_[id];
  --station.waiting;
  meter_.change(Meter::waiting, customer.stage, now_, -1);
  customer.visit.waited += now_ - customer.since;
  if (has_extras_) {
    calendar_.cancel(extras_[id].patience);
    drop_gone(*line);
  }
  return id;
}

void Run::finish_service(Id id) {
  Customer& customer = customers_[id];
  StageState& at = *customer.at;
  if (at.place->plain) meter_.change(Meter::working, customer.stage, now_, -1);
  note("finish", id);
  customer.bound_for =
      at.only_next != kUndecided ? at.only_next : choose(at.stage->next, at.stage->to_shortest, at.routing);
  if (customer.bound_for != kNone) {
    StationState& target = *stages_[customer.bound_for].place;
    if (target.blocks && &target != at.place && is_full(target)) {
      customer.since = now_;
      meter_.change(Meter::blocked, customer.stage, now_,
                    1 / double(at.place->plain ? 1 : servers_[customer.server].jobs.size()));
      note("block", id);
      return target.held.push(id);
    }
  }
  move_on(id);
}

void Run::move_on(Id id) {
  Customer& customer = customers_[id];
  const Index j = customer.at->station;
  StationState& station = *customer.at->place;
  customer.stay.waited += customer.visit.waited;
  if (meter_.counts_visits()) {
    customer.visit.total = now_ - customer.entered_station;
    meter_.end_visit(customer.stage, Fate::served, customer.measured, customer.visit);
  }
  --station.present;
  meter_.change(Meter::present, customer.stage, now_, -1);
  if (station.plain) {
    --station.busy;
    if (station.waiting > 0) {
      const Id next = next_in_line(station);
      begin_service(next, customers_[next]);
    }
  } else if (--servers_[customer.server].jobs_left == 0) {
    vacate(customer.server);
  }
  if (!station.held.empty()) loosened_.push_back(j);
  if (customer.bound_for == kNone)
    depart(id, Fate::served);
  else
    enter(id, customer.bound_for);
}

void Run::depart(Id id, Fate fate) {
  Customer& customer = customers_[id];
  customer.stay.total = now_ - customer.entered_network;
  meter_.end_stay(customer.stage, fate, customer.measured, customer.stay);
  if (fate == Fate::served) note("leave", id);
  --inside_;
  unfinished_ -= customer.measured ? 1 : 0;
  customer.measured = false;
  last_departure_ = now_;
  if (!customer.gone) spare_.push_back(id);
}

/// Each move frees a place, which may release a customer held further back.
[[gnu::noinline]] void Run::release_held() {
  while (!loosened_.empty()) {
    StationState& station = stations_[loosened_.back()];
    if (station.held.empty() || is_full(station)) {
      loosened_.pop_back();
      continue;
    }
    const Id id = station.held.pop();
    Customer& customer = customers_[id];
    customer.visit.blocked = now_ - customer.since;
    customer.stay.blocked += customer.visit.blocked;
    meter_.change(Meter::blocked, customer.stage, now_,
                  -1 / double(stations_[stages_[customer.stage].station].plain
                                  ? 1
                                  : servers_[customer.server].jobs.size()));
    move_on(id);
  }
}

[[gnu::noinline]] void Run::strand() {
  result_.stranded = std::exchange(unfinished_, 0);
  for (const Customer& customer : customers_) {
    if (!customer.measured) continue;
    meter_.end_visit(customer.stage, Fate::lost, true, {});
    meter_.end_stay(customer.stage, Fate::lost, true, {});
  }
}

[[gnu::noinline]] void Run::trace(std::string_view what, Id id) const {
  const Stage& stage = *stages_[customers_[id].stage].stage;
  options_.trace(now_, what, extras_[id].number, stage.customer_class, stage.station);
}

void Run::note_station(std::string_view what, Index station) const {
  if (tracing_) options_.trace(now_, what, kNone, kNone, station);
}

RunResult run_network(const Model& model, const Replication& replication, const RunOptions& options) {
  RunResult result = !options.trace && is_flow_line(model)
                         ? run_flow_line(model, replication, options.checkpoints)
                         : Run(model, replication, options).result();
  result.drifts = drifts(result.levels);
  return result;
}

double simulate(const Model& model, const Replication& replication) {
  return run_network(model, replication).responses[0];
}

}  // namespace simsurf::network

#include <algorithm>

#include <simsurf/simulators/network/run/run.hpp>

namespace simsurf::network {
namespace {

constexpr Index kMostCustomers = 10'000'000;
/// After so many shifts and breakdowns with no customer moving, none ever will.
constexpr Index kMostIdleEvents = 2'000'000;

}  // namespace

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
    if (unsettled_) settle();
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
      return abandon(event.who, Fate::abandoned);
    case Kind::delivery:
      return deliver(event.who);
    case Kind::shift:
      return change_shift(event.who);
    case Kind::pool_shift:
      return change_pool_shift(event.who);
    case Kind::failure:
      return fail(event.who);
    case Kind::repair:
      return repair(event.who);
    case Kind::review:
      return review(event.who);
    case Kind::opening:
      open();
      return checkpoint();
    case Kind::checkpoint:
      return checkpoint();
    default:
      return close();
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
  const CustomerClass& own = *source.customer_class;
  const Id id = new_customer();
  Customer& customer = customers_[id];
  customer.measured = measuring_;
  customer.entered_network = now_;
  customer.stay = {};
  const Id first = source.only_first != kUndecided
                       ? source.only_first
                       : through_groups(choose(own.entry, own.to_shortest, source.routing), kNone);
  customer.stage = first != kNone ? first : Id(own.entry[0].stage);
  ++inside_;
  unfinished_ += measuring_ ? 1 : 0;
  note("arrive", id);
  if (first == kNone) [[unlikely]]
    depart(id, Fate::served);
  else if (own.balking.empty() || !balks(id, source))
    enter(id, first);
}

Run::Id Run::new_customer() {
  if (spare_.empty()) [[unlikely]] {
    if (std::ssize(customers_) == kMostCustomers)
      throw WorkError(
          "over {} customers are in the network, so it is unstable here; add capacity or narrow the inputs",
          kMostCustomers);
    spare_.push_back(Id(customers_.size()));
    customers_.emplace_back();
    if (has_extras_) extras_.emplace_back();
  }
  const Id id = spare_.back();
  spare_.pop_back();
  if (has_extras_) {
    Extras& extras = extras_[id];
    extras.number = arrivals_;
    extras.work_left = kMissing;
    extras.parent = kNone;
  }
  return id;
}

void Run::enter(Id id, Id stage, bool may_defer) {
  Customer& customer = customers_[id];
  StageState& at = stages_[stage];
  customer.at = &at;
  StationState& station = *at.place;
  customer.stage = stage;
  customer.entered_station = customer.since = now_;
  customer.visit = {};
  if (is_full(station) && !gets_in_when_full(at)) [[unlikely]]
    return turn_away(id, may_defer);
  ++station.present;
  meter_.change(Meter::present, stage, now_, 1);
  if (!station.simple) return join(id);
  const bool waits = station.busy >= station.on_duty;
  if (at.patience != nullptr) watch_patience(id, waits);
  if (!waits) {
    // Summing the queue's area at the same moments as a station with a state does, it rounds alike.
    if (!station.plain) meter_.change(Meter::waiting, stage, now_, 0);
    return begin_service(id, customer);
  }
  queue(id, at);
  note("wait", id);
}

void Run::queue(Id id, const StageState& at) {
  at.place->lines[at.line].push(id);
  ++at.place->waiting;
  meter_.change(Meter::waiting, customers_[id].stage, now_, 1);
}

void Run::begin_service(Id id, Customer& customer) {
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
    if (customer.at->patience != nullptr) calendar_.cancel(extras_[id].patience);
    drop_gone(*line);
  }
  return id;
}

void Run::finish_service(Id id) {
  Customer& customer = customers_[id];
  StageState& at = *customer.at;
  const StationState& station = *at.place;
  if (station.counted) {
    meter_.change(Meter::working, customer.stage, now_, -1);
    // Staff do not stay with a customer who is blocked, but what is held does.
    if (!station.simple && station.action == Action::serve) use_needs(station, -1);
  }
  note("finish", id);
  customer.bound_for =
      at.only_next != kUndecided
          ? at.only_next
          : through_groups(choose(at.stage->next, at.stage->to_shortest, at.routing), at.stage->within);
  if (customer.bound_for != kNone && stages_[customer.bound_for].place->blocks && is_blocked(id)) return;
  move_on(id);
}

/// If so, the customer now waits where it is for a place at the station that it is bound for.
[[gnu::noinline]] bool Run::is_blocked(Id id) {
  Customer& customer = customers_[id];
  const StageState& next = stages_[customer.bound_for];
  const StationState& station = *customer.at->place;
  if (next.place == &station || !is_full(*next.place) || gets_in_when_full(next)) return false;
  customer.since = now_;
  customer.blocked = true;
  meter_.change(Meter::blocked, customer.stage, now_,
                1 / double(station.counted ? 1 : servers_[customer.server].jobs.size()));
  note("block", id);
  next.place->held.push(id);
  if (station.counted && !station.needs.empty()) dispatch_sharers(station);
  return true;
}

void Run::move_on(Id id) {
  Customer& customer = customers_[id];
  const StageState& at = *customer.at;
  StationState& station = *at.place;
  customer.stay.waited += customer.visit.waited;
  if (meter_.counts_visits()) {
    customer.visit.total = now_ - customer.entered_station;
    meter_.end_visit(customer.stage, Fate::served, customer.measured, customer.entered_station,
                     customer.visit);
  }
  --station.present;
  meter_.change(Meter::present, customer.stage, now_, -1);
  if (!station.simple) {
    give_back(id);
  } else if (station.busy > station.on_duty) [[unlikely]] {
    free_server(at.station);
  } else {
    --station.busy;
    if (station.waiting > 0) {
      const Id next = next_in_line(station);
      begin_service(next, customers_[next]);
    }
  }
  if (station.blocks) loosen(at.station);
  if (customer.bound_for != kNone)
    enter(id, customer.bound_for);
  else if (at.holder == kNone)
    depart(id, Fate::served);
  else
    come_out(id, Fate::served);
}

void Run::depart(Id id, Fate fate) {
  Customer& customer = customers_[id];
  customer.stay.total = now_ - customer.entered_network;
  meter_.end_stay(customer.stage, fate, customer.measured, customer.entered_network, customer.stay);
  if (fate == Fate::served) note("leave", id);
  --inside_;
  unfinished_ -= customer.measured ? 1 : 0;
  customer.measured = false;
  last_departure_ = now_;
  if (!customer.gone) spare_.push_back(id);
}

void Run::loosen(Index station) {
  if (stations_[station].held.empty()) return;
  loosened_.push_back(station);
  unsettled_ = true;
}

/// Does all that an event has made possible. Each move frees a place, which may release a customer held
/// further back.
[[gnu::noinline]] void Run::settle() {
  while (!ready_.empty() || !loosened_.empty()) {
    if (!ready_.empty()) {
      proceed(ready_.pop());
      continue;
    }
    StationState& station = stations_[loosened_.back()];
    if (station.held.empty() || is_full(station)) {
      loosened_.pop_back();
      continue;
    }
    const Id id = station.held.pop();
    Customer& customer = customers_[id];
    customer.blocked = false;
    customer.visit.blocked = now_ - customer.since;
    customer.stay.blocked += customer.visit.blocked;
    meter_.change(Meter::blocked, customer.stage, now_,
                  -1 / double(customer.at->place->counted ? 1 : servers_[customer.server].jobs.size()));
    if (std::exchange(customer.going_inside, false))
      enter(id, customer.bound_for);
    else
      move_on(id);
  }
  unsettled_ = false;
}

[[gnu::noinline]] void Run::trace(std::string_view what, Id id) const {
  const Stage& stage = *stages_[customers_[id].stage].stage;
  options_.trace(now_, what, extras_[id].number, stage.customer_class, stage.station);
}

void Run::note_station(std::string_view what, Index station) const {
  if (tracing_) options_.trace(now_, what, kNone, kNone, station);
}

}  // namespace simsurf::network

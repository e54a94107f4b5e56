#include <algorithm>

#include <simsurf/simulators/network/run/run.hpp>

namespace simsurf::network {
namespace {

constexpr Index kMostCustomers = 10'000'000;
/// After so many shifts and breakdowns with no customer moving, none ever will.
constexpr Index kMostIdleEvents = 2'000'000;

}  // namespace

RunResult Run::result() {
  if (takes_simple_path())
    run_events<Path::simple>();
  else
    run_events<Path::general>();
  if (unfinished_ > 0) strand();
  result_.responses = meter_.responses(last_departure_);
  return std::move(result_);
}

template <Run::Path kPath>
void Run::run_events() {
  // Without a horizon, arrivals go on until the last measured customer has left, so none is cut short.
  while ((!closed_ || unfinished_ > 0) && !calendar_.empty()) {
    const Event event = calendar_.advance();
    now_ = calendar_.now();
    if (event.kind == Event::Kind::service_end)
      finish_service<kPath>(event.who, customers_[event.who], *event.at);
    else if (event.kind == Event::Kind::arrival)
      arrive<kPath>(event.who);
    else
      handle_rare(event.kind, event.who);
    if (kPath == Path::general && unsettled_) settle();
  }
}

[[gnu::noinline]] void Run::handle_rare(Event::Kind kind, Id who) {
  using Kind = Event::Kind;
  idle_events_ = kind >= Kind::shift && closed_ && last_departure_ < now_ ? idle_events_ + 1 : 0;
  if (idle_events_ > kMostIdleEvents) return strand();
  switch (kind) {
    case Kind::entry:
      // From when it really came, so that rounding cannot build up.
      now_ = customers_[who].entered_station;
      return enter(who, customers_[who].stage, false);
    case Kind::server_done:
      return finish_job(who);
    case Kind::abandonment:
      return abandon(who, Fate::abandoned);
    case Kind::impatience:
      return schedule_abandonment(who);
    case Kind::delivery:
      return deliver(who);
    case Kind::shift:
      return change_shift(who);
    case Kind::pool_shift:
      return change_pool_shift(who);
    case Kind::failure:
      return fail(who);
    case Kind::repair:
      return repair(who);
    case Kind::review:
      return review(who);
    case Kind::opening:
      open();
      return checkpoint();
    case Kind::checkpoint:
      return checkpoint();
    default:
      return close();
  }
}

template <Run::Path kPath>
void Run::arrive(Id customer_class) {
  ClassState& source = classes_[customer_class];
  if (const double next = source.arrivals.after(now_); next < model_.horizon)
    calendar_.schedule_at(next, {Event::Kind::arrival, customer_class});
  Index count = 1;
  if (const std::optional<Distribution>& batch = source.customer_class->batch;
      kPath == Path::general && batch)
    count = Index(std::min(std::round((*batch)(source.extra)), 1e9));
  for (; count > 0; --count) admit<kPath>(source);
}

template <Run::Path kPath>
void Run::admit(ClassState& source) {
  if (arrivals_++ == next_mark_) [[unlikely]]
    mark();
  const CustomerClass& own = *source.customer_class;
  const Id id = new_customer();
  Customer& customer = customers_[id];
  customer.measured = measuring_;
  customer.entered_network = now_;
  customer.waited = 0;
  const Id first = source.only_first != kUndecided
                       ? source.only_first
                       : through_groups(choose(own.entry, own.to_shortest, source.routing), kNone);
  ++inside_;
  unfinished_ += measuring_ ? 1 : 0;
  customer.stage = first != kNone ? first : Id(own.entry[0].stage);
  note<kPath>("arrive", id);
  if (first == kNone) [[unlikely]]
    return depart(id, Fate::served);
  if (kPath == Path::general && !own.balking.empty() && balks(id, source)) return;
  enter<kPath>(id, customer, stages_[first]);
}

Run::Id Run::new_customer() {
  if (spare_.empty()) [[unlikely]]
    add_customer();
  const Id id = spare_.back();
  spare_.pop_back();
  if (has_extras_) {
    Extras& extras = extras_[id];
    extras.number = arrivals_;
    extras.time_blocked = 0;
    extras.work_left = kMissing;
    extras.parent = kNone;
  }
  return id;
}

[[gnu::noinline]] void Run::add_customer() {
  if (std::ssize(customers_) == kMostCustomers)
    throw WorkError(
        "over {} customers are in the network, so it is unstable here; add capacity or narrow the inputs",
        kMostCustomers);
  spare_.push_back(Id(customers_.size()));
  customers_.emplace_back();
  if (has_extras_) extras_.emplace_back();
}

[[gnu::flatten, gnu::noinline]] void Run::enter(Id id, Id stage, bool may_defer) {
  enter<Path::general>(id, customers_[id], stages_[stage], may_defer);
}

template <Run::Path kPath>
void Run::enter(Id id, Customer& customer, StageState& at, bool may_defer) {
  const Id stage = at.number;
  customer.at = &at;
  StationState& station = *at.place;
  customer.stage = stage;
  customer.entered_station = customer.since = now_;
  customer.waited_here = 0;
  if (is_full(station) && !gets_in_when_full(at)) [[unlikely]]
    return turn_away(id, may_defer);
  ++station.present;
  meter_.change(Meter::present, stage, now_, 1);
  if (kPath == Path::general && !station.simple) return join(id);
  const bool waits = station.busy >= station.on_duty;
  if (at.patience != nullptr) watch_patience(id, waits);
  if (!waits) {
    // Summing the queue's area at the same moments as a station with a state does, it rounds alike.
    if (!station.plain) meter_.change(Meter::waiting, stage, now_, 0);
    return begin_service<kPath>(id, at);
  }
  queue(id, at);
  note<kPath>("wait", id);
}

void Run::queue(Id id, const StageState& at) {
  at.waiters->push(id);
  ++at.place->waiting;
  meter_.change(Meter::waiting, at.number, now_, 1);
}

void Run::begin_service(Id id) { begin_service<Path::general>(id, *customers_[id].at); }

template <Run::Path kPath>
void Run::begin_service(Id id, StageState& at) {
  ++at.place->busy;
  meter_.change(Meter::working, at.number, now_, 1);
  calendar_.schedule_at(now_ + at.service(), {Event::Kind::service_end, id, &at});
  note<kPath>("start", id);
}

Run::Id Run::next_in_line(StationState& station) {
  Fifo<Id>* line = station.lines.data();
  while (line->empty()) ++line;
  const Id id = line->pop();
  // Whoever is next has been out of use since it came.
  __builtin_prefetch(customers_.data() + line->front());
  Customer& customer = customers_[id];
  --station.waiting;
  meter_.change(Meter::waiting, customer.stage, now_, -1);
  customer.waited_here += now_ - customer.since;
  if (has_extras_) {
    if (customer.at->patience != nullptr) calendar_.cancel(extras_[id].patience);
    drop_gone(*line);
  }
  return id;
}

[[gnu::flatten, gnu::noinline]] void Run::finish_service(Id id) {
  finish_service<Path::general>(id, customers_[id], *customers_[id].at);
}

template <Run::Path kPath>
void Run::finish_service(Id id, Customer& customer, StageState& at) {
  const StationState& station = *at.place;
  if (kPath == Path::simple || station.counted) {
    meter_.change(Meter::working, at.number, now_, -1);
    // Staff do not stay with a customer who is blocked, but what is held does.
    if (kPath == Path::general && !station.simple && station.action == Action::serve) use_needs(station, -1);
  }
  note<kPath>("finish", id);
  StageState* next = at.next;
  if (at.only_next == kUndecided)
    if (const Id chosen =
            through_groups(choose(at.stage->next, at.stage->to_shortest, at.routing), at.stage->within);
        chosen != kNone)
      next = &stages_[chosen];
  if (kPath == Path::general && next != nullptr && next->place->blocks) {
    customer.bound_for = next->number;
    if (is_blocked(id)) return;
  }
  move_on<kPath>(id, customer, at, next);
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

template <Run::Path kPath>
void Run::move_on(Id id, Customer& customer, StageState& at, StageState* next, double time_blocked) {
  StationState& station = *at.place;
  customer.waited += customer.waited_here;
  if (meter_.counts_visits())
    meter_.end_visit(at.number, Fate::served, customer.measured, customer.entered_station,
                     {now_ - customer.entered_station, customer.waited_here, time_blocked});
  --station.present;
  meter_.change(Meter::present, at.number, now_, -1);
  if (kPath == Path::general && !station.simple) {
    give_back(id);
  } else if (station.busy > station.on_duty) [[unlikely]] {
    free_server(at.station);
  } else {
    --station.busy;
    if (station.waiting > 0) {
      const Id first = next_in_line(station);
      begin_service<kPath>(first, station.has_one_stage ? at : *customers_[first].at);
    }
  }
  if (kPath == Path::general && station.blocks) loosen(at.station);
  if (next != nullptr)
    enter<kPath>(id, customer, *next);
  else if (kPath == Path::simple || at.holder == kNone)
    depart<kPath>(id, customer, Fate::served);
  else
    come_out(id, Fate::served);
}

[[gnu::flatten, gnu::noinline]] void Run::depart(Id id, Fate fate) {
  depart<Path::general>(id, customers_[id], fate);
}

template <Run::Path kPath>
void Run::depart(Id id, Customer& customer, Fate fate) {
  const Spell stay{now_ - customer.entered_network, customer.waited,
                   kPath == Path::general && has_extras_ ? extras_[id].time_blocked : 0};
  meter_.end_stay(customer.stage, fate, customer.measured, customer.entered_network, stay);
  if (fate == Fate::served) note<kPath>("leave", id);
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
[[gnu::flatten, gnu::noinline]] void Run::settle() {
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
    const double time_blocked = now_ - customer.since;
    extras_[id].time_blocked += time_blocked;
    meter_.change(Meter::blocked, customer.stage, now_,
                  -1 / double(customer.at->place->counted ? 1 : servers_[customer.server].jobs.size()));
    if (std::exchange(customer.going_inside, false))
      enter(id, customer.bound_for);
    else
      move_on<Path::general>(id, customer, *customer.at, &stages_[customer.bound_for], time_blocked);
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

#include <simsurf/simulators/network/run/run.hpp>

namespace simsurf::network {

/// A customer comes to a station that is not simple.
[[gnu::flatten, gnu::noinline]] void Run::join(Id id) {
  const StageState& at = *customers_[id].at;
  StationState& station = *at.place;
  if (station.station->preempts) return join_preempting(id);
  if (station.action == Action::take && !ask_for_stock(id)) return;
  if (station.counted && station.waiting == 0 &&
      (station.action == Action::take ? is_in_stock(*station.station, id) : can_start(station, 1))) {
    if (at.patience != nullptr) watch_patience(id, false);
    meter_.change(Meter::waiting, customers_[id].stage, now_, 0);
    return begin(id);
  }
  queue(id, at);
  const bool waits = !can_start(station, station.waiting);
  if (waits) note("wait", id);
  if (at.patience != nullptr) watch_patience(id, waits);
  dispatch(at.station);
}

/// Its turn has come, at a station whose servers are counted.
void Run::begin(Id id) {
  Customer& customer = customers_[id];
  StationState& station = *customer.at->place;
  use_needs(station, 1);
  if (station.action == Action::serve) return begin_service(id);
  ++station.busy;
  meter_.change(Meter::working, customer.stage, now_, 1);
  note("start", id);
  if (station.action == Action::take) take_stock(id);
  defer(id);
}

/// What takes no time waits for the end of the event, so that one move never starts inside another.
void Run::defer(Id id) {
  ready_.push(id);
  unsettled_ = true;
}

void Run::proceed(Id id) {
  const Customer& customer = customers_[id];
  switch (customer.at->place->action) {
    case Action::hold:
      extras_[id].frames.push_back({customer.entered_station, customer.waited_here});
      return go_inside(id, 0);
    case Action::fork:
      return fork(id);
    case Action::put:
      put_stock(id);
      [[fallthrough]];
    default:
      finish_service(id);
  }
}

void Run::go_inside(Id id, std::size_t branch) {
  Customer& customer = customers_[id];
  const Id sure = customer.at->only_inside[branch],
           first = sure != kUndecided
                       ? sure
                       : through_groups(Id(customer.at->stage->inside[branch].stage), customer.stage);
  customer.bound_for = first;
  if (first == kNone) {
    // Chance has passed over every part, so the customer comes out as if from one.
    customer.at = &stages_[customer.at->stage->inside[0].stage];
    return come_out(id, Fate::served);
  }
  if (stages_[first].place->blocks && is_blocked(id))
    customer.going_inside = true;
  else
    enter(id, first);
}

/// The customer stays at the fork, and a copy goes down each branch.
void Run::fork(Id id) {
  const std::size_t branches = customers_[id].at->only_inside.size();
  extras_[id].branches_left = Id(branches);
  extras_[id].fate = Fate::served;
  for (std::size_t branch = 0; branch < branches; ++branch) {
    const Id part = new_customer();
    customers_[part] = customers_[id];
    customers_[part].waited = 0;
    extras_[part].number = extras_[id].number;
    extras_[part].parent = id;
    go_inside(part, branch);
  }
}

/// A customer leaves a station that is not simple.
[[gnu::flatten, gnu::noinline]] void Run::give_back(Id id) {
  const Customer& customer = customers_[id];
  const StationState& station = *customer.at->place;
  if (!station.counted) {
    if (--servers_[customer.server].jobs_left == 0) vacate(customer.server);
    return;
  }
  free_server(customer.at->station);
  if (station.action == Action::hold) use_needs(station, -1);
  if (!station.needs.empty()) dispatch_sharers(station);
}

/// A customer is done with the stage that it was at, and with any others in the same hold or branch. With
/// any fate but `served` it goes on out of the network, giving back all that it holds.
[[gnu::noinline]] void Run::come_out(Id id, Fate fate) {
  Customer& customer = customers_[id];
  for (Id holder = customer.at->holder; holder != kNone; holder = customer.at->holder) {
    if (stages_[holder].place->action == Action::fork) return end_branch(id, fate);
    const Frame frame = extras_[id].frames.back();
    extras_[id].frames.pop_back();
    customer.stage = holder;
    customer.at = &stages_[holder];
    customer.entered_station = frame.entered;
    customer.waited_here = frame.waited;
    if (fate == Fate::served) return finish_service(id);
    // It did get what it waited for here.
    note("finish", id);
    meter_.end_visit(holder, Fate::served, customer.measured, frame.entered,
                     {now_ - frame.entered, frame.waited});
    meter_.change(Meter::working, holder, now_, -1);
    meter_.change(Meter::present, holder, now_, -1);
    --customer.at->place->present;
    give_back(id);
  }
  depart(id, fate);
}

/// The customer has waited as long as the branch that ends last, and is lost if any branch was.
void Run::end_branch(Id id, Fate fate) {
  const Id parent = extras_[id].parent;
  Customer &part = customers_[id], &whole = customers_[parent];
  part.measured = false;
  if (!part.gone) spare_.push_back(id);
  if (fate != Fate::served) extras_[parent].fate = fate;
  if (--extras_[parent].branches_left > 0) return;
  whole.waited_here = part.waited;
  extras_[parent].time_blocked += extras_[id].time_blocked;
  if (extras_[parent].fate == Fate::served) return finish_service(parent);
  meter_.end_visit(whole.stage, extras_[parent].fate, whole.measured, whole.entered_station, {});
  meter_.change(Meter::working, whole.stage, now_, -1);
  meter_.change(Meter::present, whole.stage, now_, -1);
  --whole.at->place->present;
  give_back(parent);
  come_out(parent, extras_[parent].fate);
}

}  // namespace simsurf::network

#include <simsurf/simulators/network/run.hpp>

namespace simsurf::network {

/// A departure at the same time frees its place first. Sums of fixed times, such as 0.1 + 0.2 and 0.3, may
/// tie only to within rounding.
void Run::turn_away(Id id, bool may_defer) {
  const Customer& customer = customers_[id];
  const double tied = now_ * (near_ties_ ? 1 + 1e-13 : 1);
  if (may_defer && !calendar_.empty() && calendar_.next_time() <= tied) {
    calendar_.schedule_at(tied, {Event::Kind::entry, id});
    return;
  }
  note("lose", id);
  meter_.end_visit(customer.stage, Fate::lost, customer.measured, {});
  depart(id, Fate::lost);
}

bool Run::balks(Id id, ClassState& source) {
  const Customer& customer = customers_[id];
  const StationState& station = stations_[stages_[customer.stage].station];
  const std::vector<double>& chances = source.customer_class->balking;
  const double u = source.extra.uniform();
  const bool would_wait =
      station.plain ? station.busy >= station.on_duty : !can_start(station, station.waiting + 1);
  if (!would_wait || u >= chances[std::min(station.waiting, std::ssize(chances) - 1)]) return false;
  note("balk", id);
  meter_.end_visit(customer.stage, Fate::balked, customer.measured, {});
  depart(id, Fate::balked);
  return true;
}

void Run::watch_patience(Id id, bool waits) {
  StageState& at = stages_[customers_[id].stage];
  // Drawn for everyone, so that common random numbers stay in step, but inverted only for those who wait.
  const double u = at.extra.uniform();
  const std::optional<Distribution>& patience = model_.classes[at.stage->customer_class].patience;
  if (waits && patience)
    extras_[id].patience =
        calendar_.schedule_at(now_ + patience->quick_quantile(u), {Event::Kind::abandonment, id});
}

void Run::abandon(Id id) {
  Customer& customer = customers_[id];
  const StageState& at = stages_[customer.stage];
  StationState& station = stations_[at.station];
  --station.waiting;
  --station.present;
  meter_.change(Meter::waiting, customer.stage, now_, -1);
  meter_.change(Meter::present, customer.stage, now_, -1);
  meter_.end_visit(customer.stage, Fate::abandoned, customer.measured, {});
  note("abandon", id);
  customer.gone = true;
  depart(id, Fate::abandoned);
  drop_gone(station.lines[at.line]);
  if (!station.held.empty()) loosened_.push_back(at.station);
}

/// A line never starts with a customer who has gone; those further back are dropped as they reach the front.
void Run::drop_gone(Fifo<Id>& line) {
  while (!line.empty() && customers_[line.front()].gone) {
    customers_[line.front()].gone = false;
    spare_.push_back(line.pop());
  }
}

}  // namespace simsurf::network

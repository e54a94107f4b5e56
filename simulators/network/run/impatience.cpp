#include <simsurf/simulators/network/run/run.hpp>

namespace simsurf::network {

/// A departure at the same time frees its place first. Sums of fixed times, such as 0.1 + 0.2 and 0.3, may
/// tie only to within rounding.
[[gnu::noinline]] void Run::turn_away(Id id, bool may_defer) {
  const double tied = now_ * (near_ties_ ? 1 + 1e-13 : 1);
  if (may_defer && !calendar_.empty() && calendar_.next_time() <= tied)
    calendar_.schedule_at(tied, {Event::Kind::entry, id});
  else
    lose(id, Fate::lost, "lose");
}

void Run::lose(Id id, Fate fate, std::string_view what) {
  note(what, id);
  meter_.end_visit(customers_[id].stage, fate, customers_[id].measured, customers_[id].entered_station, {});
  come_out(id, fate);
}

[[gnu::noinline]] bool Run::balks(Id id, ClassState& source) {
  Customer& customer = customers_[id];
  customer.at = &stages_[customer.stage];
  customer.entered_station = now_;
  const StationState& station = *customer.at->place;
  const std::vector<double>& chances = source.customer_class->balking;
  const double u = source.extra.uniform();
  const bool would_wait =
      station.action == Action::take ? station.waiting > 0 : !can_start(station, station.waiting + 1);
  if (!would_wait || u >= chances[std::min(station.waiting, std::ssize(chances) - 1)]) return false;
  lose(id, Fate::balked, "balk");
  return true;
}

/// Most who wait are served before their patience ends. So the costly inversion of its distribution is put
/// off until the soonest that it could end.
[[gnu::noinline]] void Run::schedule_impatience(Id id) {
  constexpr Index kRanges = 16;
  // Leaves room for the inversion's own error.
  constexpr double kMargin = 1 - 1e-6;
  StageState& at = *customers_[id].at;
  const auto range = Index(extras_[id].patience_draw * kRanges);
  if (range == 0 || at.patience->is_discrete() || options_.general) return schedule_abandonment(id);
  at.least_patience.resize(kRanges);
  double& least = at.least_patience[range];
  if (least == 0) least = kMargin * at.patience->quick_quantile(double(range) / kRanges);
  extras_[id].patience = calendar_.schedule_at(now_ + least, {Event::Kind::impatience, id});
}

void Run::schedule_abandonment(Id id) {
  const Customer& customer = customers_[id];
  const double patience = customer.at->patience->quick_quantile(extras_[id].patience_draw);
  extras_[id].patience = calendar_.schedule_at(customer.since + patience, {Event::Kind::abandonment, id});
}

/// Keeps the counts. The caller takes the customer out of the line itself.
void Run::leave_line(Id id) {
  const Customer& customer = customers_[id];
  StationState& station = *customer.at->place;
  --station.waiting;
  --station.present;
  meter_.change(Meter::waiting, customer.stage, now_, -1);
  meter_.change(Meter::present, customer.stage, now_, -1);
  if (has_extras_) calendar_.cancel(extras_[id].patience);
}

/// Also for one who is pushed out of a full line.
void Run::abandon(Id id, Fate fate) {
  const StageState& at = *customers_[id].at;
  Fifo<Id>& line = at.place->lines[at.line];
  leave_line(id);
  customers_[id].gone = line.front() != id;
  if (!customers_[id].gone) line.pop();
  drop_gone(line);
  if (at.place->action == Action::take) {
    change_backlog(id, -1);
    // The next may want less.
    dispatch(at.station);
  }
  lose(id, fate, fate == Fate::abandoned ? "abandon" : "lose");
  loosen(at.station);
}

/// A line never starts with a customer who has gone; those further back are dropped as they reach the front.
void Run::drop_gone(Fifo<Id>& line) {
  while (!line.empty() && customers_[line.front()].gone) {
    customers_[line.front()].gone = false;
    spare_.push_back(line.pop());
  }
}

}  // namespace simsurf::network

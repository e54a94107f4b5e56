#include <algorithm>

#include <simsurf/simulators/network/run/run.hpp>

namespace simsurf::network {
namespace {

/// Sums of fractional amounts may be out by this share.
constexpr double kStockRounding = 1e-10;

}  // namespace

void Run::set_up_stocks() {
  for (Index k = 0; k < std::ssize(model_.stocks); ++k) stocks_.push_back({stream(kLeadTimes + k)});
  for (Index j = 0; j < std::ssize(stations_) && !stocks_.empty(); ++j)
    for (const Amount& amount : model_.stations[j].amounts)
      if (stations_[j].action == Action::take) stocks_[amount.stock].stations.push_back(j);
  for (Index k = 0; k < std::ssize(stocks_); ++k) {
    add_stock(k, model_.stocks[k].initial);
    review(k);
  }
}

bool Run::is_in_stock(const Station& station, Id id) const {
  for (std::size_t k = 0; k < station.amounts.size(); ++k)
    if (stocks_[station.amounts[k].stock].on_hand < extras_[id].amounts[k] * (1 - kStockRounding))
      return false;
  return true;
}

/// A customer comes to take some. False if it is lost.
[[gnu::noinline]] bool Run::ask_for_stock(Id id) {
  Customer& customer = customers_[id];
  StationState& station = *customer.at->place;
  const std::vector<Amount>& amounts = station.station->amounts;
  std::vector<double>& units = extras_[id].amounts;
  units.clear();
  for (const Amount& amount : amounts) units.push_back(amount.size(customer.at->extra));
  const bool filled = station.waiting == 0 && is_in_stock(*station.station, id);
  for (std::size_t k = 0; k < amounts.size(); ++k)
    meter_.count_demand(amounts[k].stock, customer.stage, customer.measured, now_, units[k], filled);
  if (!filled && station.station->loses_when_empty) {
    --station.present;
    meter_.change(Meter::present, customer.stage, now_, -1);
    lose(id, Fate::lost, "lose");
    return false;
  }
  change_backlog(id, 1);
  for (const Amount& amount : amounts)
    if (const auto& rule = model_.stocks[amount.stock].reorder; rule && rule->every == 0)
      reorder(amount.stock);
  return true;
}

void Run::change_backlog(Id id, double sign) {
  const std::vector<Amount>& amounts = customers_[id].at->place->station->amounts;
  for (std::size_t k = 0; k < amounts.size(); ++k) {
    double& backlog = stocks_[amounts[k].stock].backlog;
    const double units = extras_[id].amounts[k],
                 step = sign < 0 && backlog < units * (1 + kStockRounding) ? -backlog : sign * units;
    backlog += step;
    meter_.change(Meter::backlog, amounts[k].stock, now_, step);
  }
}

void Run::take_stock(Id id) {
  change_backlog(id, -1);
  const std::vector<Amount>& amounts = customers_[id].at->place->station->amounts;
  for (std::size_t k = 0; k < amounts.size(); ++k) {
    double& on_hand = stocks_[amounts[k].stock].on_hand;
    const double units = std::min(extras_[id].amounts[k], on_hand);
    on_hand -= units;
    meter_.change(Meter::on_hand, amounts[k].stock, now_, -units);
  }
}

[[gnu::noinline]] void Run::put_stock(Id id) {
  StageState& at = *customers_[id].at;
  for (const Amount& amount : at.place->station->amounts) add_stock(amount.stock, amount.size(at.extra));
}

void Run::add_stock(Index stock, double units) {
  stocks_[stock].on_hand += units;
  meter_.change(Meter::on_hand, stock, now_, units);
  dispatch_among(stocks_[stock].stations);
}

void Run::reorder(Index stock) {
  StockState& state = stocks_[stock];
  const std::optional<Reorder>& rule = model_.stocks[stock].reorder;
  const double position = state.on_hand + state.on_order - state.backlog;
  if (!rule || position >= rule->below - kStockRounding * std::abs(rule->below)) return;
  const double units = std::isnan(rule->quantity)
                           ? rule->up_to - position
                           : rule->quantity * std::ceil((rule->below - position) / rule->quantity);
  if (units <= 0) return;
  if (spare_orders_.empty()) {
    spare_orders_.push_back(Id(orders_.size()));
    orders_.emplace_back();
  }
  const Id order = spare_orders_.back();
  spare_orders_.pop_back();
  orders_[order] = {stock, units};
  state.on_order += units;
  meter_.count_order(stock, now_);
  calendar_.schedule_at(now_ + rule->lead(state.leads), {Event::Kind::delivery, order});
}

/// At the start, and then every so often if that is the rule.
void Run::review(Index stock) {
  reorder(stock);
  if (const auto& rule = model_.stocks[stock].reorder; rule && rule->every > 0)
    calendar_.schedule_at(rule->every * double(++stocks_[stock].reviews), {Event::Kind::review, Id(stock)});
}

void Run::deliver(Id order) {
  const auto [stock, units] = orders_[order];
  spare_orders_.push_back(order);
  stocks_[stock].on_order -= units;
  if (!stocks_[stock].stations.empty()) note_station("delivery", stocks_[stock].stations[0]);
  add_stock(stock, units);
}

}  // namespace simsurf::network

#include <algorithm>
#include <numbers>

#include <simsurf/simulators/network/plan/relaxation.hpp>

namespace simsurf::network {
namespace {

/// Fitted to the transient mean of M/M/1 (Abate and Whitt 1987), whose approach is not quite exponential.
constexpr double kQueueDistance = 0.5;
/// Servers this many standard deviations above their load are almost never all busy.
constexpr double kAmpleServers = 4;
/// A warm-up leaves e to the minus this of a standard deviation.
constexpr double kWarmupDecay = 6;
/// The cycles of a stock hardly blur, so that a part of one weighs more than the noise suggests.
constexpr double kStockCycles = 3;

/// The mean of an exponential time with as long a tail, or as long a remainder.
double tail_time(const Distribution& time) {
  constexpr double kFarTail = 1e-5;
  if (time.mean() == 0) return 0;
  return std::max((time.mean() + time.variance() / time.mean()) / 2,
                  time.quantile(1 - kFarTail) / -std::log(kFarTail));
}

/// The variance of the number of arrivals in a long time, over its mean.
double dispersion(const CustomerClass& own) {
  const double gaps = own.interarrival.variance() / square(own.interarrival.mean());
  return own.batch ? own.batch->mean() * gaps + own.batch->variance() / own.batch->mean() : gaps;
}

/// The shortest time that is a whole number of both, if that is not very long; else the longer.
double common_period(double a, double b) {
  constexpr int kMostRepeats = 400;
  const double longer = std::max(a, b), shorter = std::min(a, b);
  for (int k = 1; k <= kMostRepeats && shorter > 0; ++k)
    if (std::abs(std::remainder(k * longer, shorter)) < 1e-9 * longer) return k * longer;
  return longer;
}

}  // namespace

/// The demand on one station or pool.
struct Relaxation::Queue {
  void add(const Model& model, const Traffic& traffic, Index s, double count) {
    const Stage& stage = model.stages[s];
    const CustomerClass& own = model.classes[stage.customer_class];
    const double mean = traffic.duration[s], own_flow = traffic.flow[s];
    if (own_flow * mean == 0) return;
    flow += own_flow;
    load += own_flow * mean * count;
    variance +=
        own_flow * square(count) *
        ((stage.inside.empty() ? stage.service.variance() : square(mean)) + dispersion(own) * square(mean));
    longest = std::max(longest, mean);
    if (const Distribution* limit = patience_at(model, s))
      patience = std::max(patience, limit->mean());
    else if (sheds_load(model, s))
      patience = std::max(patience, double(own.balking.size()) * mean / own.balking.back());
    else
      patient += own_flow * mean * count;
  }

  double capacity, places = kInfinity;
  double flow = 0, load = 0, patient = 0, variance = 0, longest = 0, patience = 0;
};

Relaxation::Relaxation(const Model& model) {
  const Traffic traffic(model);
  rate = traffic.arrival_rate;
  if (rate == 0) {
    is_stable = false;
    return;
  }
  visits = std::max(traffic.visit_rate / rate, 1.0);
  add_stations(model, traffic);
  add_stocks(model, traffic);
  add_schedules(model);
}

void Relaxation::add_queue(double arrivals) {
  modes.push_back({arrivals, kQueueDistance});
  memory = std::max(memory, arrivals);
}

/// Half the relaxation time of M/M/c/K, scaled to the variance of the work as in heavy traffic (Whitt 1989).
void Relaxation::add_queue(const Queue& queue) {
  if (queue.load == 0 || queue.capacity > double(kUnlimited) / 2) return;
  const auto time_at = [&](double load) {
    const double rho = load / queue.capacity;
    if (rho >= 1 && queue.places == kInfinity) return kInfinity;
    const double gap = 1 + rho - 2 * std::sqrt(rho) * std::cos(std::numbers::pi / (queue.places + 1));
    return queue.variance / (2 * queue.load) / (2 * queue.capacity * gap);
  };
  double time = time_at(queue.load);
  if (queue.patience > 0) time = std::min(time, std::max(queue.patience, time_at(queue.patient)));
  if (!(time < kInfinity)) {
    is_stable = false;
    return;
  }
  add_queue(time * rate);
  if (const double excess = queue.flow * (1 - queue.capacity / queue.load); excess > 0) {
    // It starts empty, and belongs full.
    const double length =
        std::min(queue.places, queue.patient < queue.capacity ? excess * queue.patience : kInfinity);
    if (queue.patience > 0) modes.push_back({time * rate, std::sqrt(length)});
    settling = std::max(settling, rate * std::min(length / excess, square(length) / queue.flow));
  }
  if (queue.capacity < queue.load + kAmpleServers * std::sqrt(queue.load))
    memory = std::max(memory, queue.longest * rate);
}

void Relaxation::add_stations(const Model& model, const Traffic& traffic) {
  std::vector<Queue> stations, pools;
  for (Index j = 0; j < std::ssize(model.stations); ++j) {
    const Station& station = model.stations[j];
    Queue& queue = stations.emplace_back(Queue{station_capacity(model, j)});
    if (station.capacity < kUnlimited)
      queue.places = double(station.buffer != kNone ? station.buffer
                                                    : std::max<Index>(station.capacity - station.servers, 0));
    if (const auto& failures = station.breakdowns)
      modes.push_back({rate * (failures->up.mean() + failures->down.mean()) / 2, kQueueDistance});
  }
  for (Index p = 0; p < std::ssize(model.pools); ++p) pools.push_back({pool_capacity(model, p)});
  std::vector<double> present(model.classes.size());
  for (Index s = 0; s < std::ssize(model.stages); ++s) {
    const Stage& stage = model.stages[s];
    const Station& station = model.stations[stage.station];
    stations[stage.station].add(model, traffic, s, 1);
    for (const Need& need : station.capacity == kUnlimited ? needs_of(station) : std::vector<Need>())
      pools[need.pool].add(model, traffic, s, double(need.count) / double(station.most_batch));
    const double load = std::min(traffic.flow[s] * traffic.duration[s], stations[stage.station].capacity);
    if (stage.within == kNone) present[stage.customer_class] += load;
    if (load > 0) modes.push_back({rate * tail_time(stage.service), std::sqrt(load)});
  }
  // The network fills as one with no queues would.
  for (std::size_t c = 0; c < present.size(); ++c)
    if (present[c] > 0)
      modes.push_back({rate * present[c] / arrival_rate(model.classes[c]), std::sqrt(present[c])});
  const auto is_limited = [](const Station& s) { return s.servers < kUnlimited || !needs_of(s).empty(); };
  if (std::ranges::none_of(model.stations, is_limited) &&
      std::ranges::all_of(measures_of(model), is_of_customers, &Measure::kind))
    modes.clear();
  for (const std::vector<Queue>* queues : {&stations, &pools})
    for (const Queue& queue : *queues) add_queue(queue);
}

void Relaxation::add_stocks(const Model& model, const Traffic& traffic) {
  for (std::size_t k = 0; k < model.stocks.size(); ++k) {
    const Stock& stock = model.stocks[k];
    const double net = traffic.demand[k] - traffic.supply[k];
    if (net <= 1e-6 * traffic.demand[k]) continue;
    settling = std::max(settling, rate * stock.initial / net);
    if (const std::optional<Reorder>& rule = stock.reorder) {
      const double cycle = std::max(std::fmax(rule->quantity, rule->up_to - rule->below) / net, rule->every);
      add_queue(rate * std::max(kStockCycles * cycle, tail_time(rule->lead)));
      modes.push_back({rate * tail_time(rule->lead), std::sqrt(rate * rule->lead.mean())});
    }
  }
}

void Relaxation::add_schedules(const Model& model) {
  const auto add = [&](const Schedule& schedule) {
    if (schedule.empty() || schedule.highest() == std::ranges::min(schedule.levels)) return;
    if (schedule.period > 0)
      period = common_period(period, schedule.period);
    else
      last_step = std::max(last_step, schedule.times.back());
  };
  for (const Station& station : model.stations) add(station.shifts);
  for (const Pool& pool : model.pools) add(pool.shifts);
  for (const CustomerClass& own : model.classes) add(own.rates);
  last_step = expected_arrivals(model, last_step);
}

double Relaxation::start_bias(double warmup, double length) const {
  double worst = 0;
  for (const Mode& mode : modes)
    if (mode.arrivals > 0)
      worst = std::max(worst, mode.distance * std::exp(-std::max(warmup - settling, 0.0) / mode.arrivals) *
                                  std::sqrt(std::min(mode.arrivals / (2 * length), 1.0)));
  return warmup < settling ? std::max(worst, (settling - warmup) / std::sqrt(length * std::max(memory, 1.0)))
                           : worst;
}

double Relaxation::relative_start_bias(double warmup, double length) const {
  double missing = 0;  // the arrivals' worth of the measure that a run lacks
  for (const Mode& mode : modes)
    if (mode.arrivals > 0)
      missing =
          std::max(missing, std::min(mode.distance, 1.0) * mode.arrivals * std::exp(-warmup / mode.arrivals) *
                                -std::expm1(-length / mode.arrivals));
  return std::min((missing + std::max(settling - warmup, 0.0) / 2) / length, 1.0);
}

double Relaxation::ample_warmup() const {
  double longest = 0;
  for (const Mode& mode : modes)
    longest = std::max(longest, mode.arrivals * (std::log(mode.distance) + kWarmupDecay));
  return settling + longest;
}

double Relaxation::tail_spells(const Model& model, const Measure& measure, double length) const {
  if (!(measure.quantile > 0 && measure.quantile < 1)) return kInfinity;
  const double share =
      measure.customer_class == kNone ? 1 : arrival_rate(model.classes[measure.customer_class]) / rate;
  if (share == 0) return kInfinity;
  const double spells =
      length * std::min(measure.quantile, 1 - measure.quantile) / std::max(2 * memory, 1 / share);
  // The worst of a period is one spell.
  return period > 0 ? std::min(spells, length / arrivals_in_period()) : spells;
}

bool interferes(const Model& model) {
  return std::ranges::any_of(model.stations,
                             [](const Station& s) {
                               return s.blocks || !needs_of(s).empty() || s.breakdowns ||
                                      s.action == Action::take;
                             }) ||
         std::ranges::any_of(model.stages, [](const Stage& s) { return s.setup.has_value(); });
}

}  // namespace simsurf::network

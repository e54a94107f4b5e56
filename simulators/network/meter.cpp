#include <algorithm>
#include <numeric>

#include <simsurf/simulators/network/meter.hpp>

namespace simsurf::network {
namespace {

std::optional<Meter::Level> level_of(const Measure& measure) {
  switch (measure.kind) {
    case Response::queue_length:
      return Meter::waiting;
    case Response::work_in_progress:
      return Meter::present;
    case Response::utilisation:
      return measure.pool == kNone ? Meter::working : Meter::staff;
    case Response::blocking:
      return Meter::blocked;
    case Response::availability:
      return Meter::down;
    default:
      return std::nullopt;
  }
}

/// Interpolated between the order statistics, as R and NumPy do.
double quantile(std::vector<double>& values, double share) {
  if (values.empty()) return kMissing;
  const double place = share * double(values.size() - 1);
  const auto below = values.begin() + Index(place);
  std::nth_element(values.begin(), below, values.end());
  return below + 1 == values.end()
             ? *below
             : std::lerp(*below, *std::min_element(below + 1, values.end()), place - std::floor(place));
}

}  // namespace

const Strings& measure_names() {
  static const Strings kNames{"wait",         "cycle_time",   "queue_length",     "throughput",
                              "loss",         "utilisation",  "service_level",    "abandonment",
                              "balking",      "blocked_time", "work_in_progress", "blocking",
                              "availability", "served",       "arrivals",         "overtime"};
  return kNames;
}

Meter::Meter(const Model& model)
    : model_(model), by_visit_(model.stages.size()), by_stay_(model.stages.size()) {
  for (const Measure& measure : model.measures) gauges_.push_back({measure});
  if (gauges_.empty()) gauges_.push_back({{model.response, model.measured_class, model.measured_station}});
  for (Gauge& gauge : gauges_) attach(gauge);
}

/// A station with no limit to its servers has no share of them in use, so it is left out unless it is named.
bool Meter::counts_servers_of(const Measure& measure, Index station) const {
  if (measure.station != kNone) return station == measure.station;
  const Station& own = model_.stations[station];
  return own.servers != kUnlimited && (measure.kind != Response::availability || own.breakdowns);
}

void Meter::attach(Gauge& gauge) {
  const Measure& measure = gauge.measure;
  if (measure.kind == Response::wait) gauge.time = &Spell::waited;
  if (measure.kind == Response::cycle_time) gauge.time = &Spell::total;
  if (measure.kind == Response::blocked_time) gauge.time = &Spell::blocked;
  gauge.keeps_values = !std::isnan(measure.quantile);
  const std::optional<Level> level = level_of(measure);
  if (level) {
    wanted_ |= 1U << *level;
    by_level_[*level].resize(std::max({model_.stages.size(), model_.stations.size(), model_.pools.size()}));
  }
  if (level == staff) return by_level_[staff][measure.pool].push_back(&gauge);
  for (Index j = 0; j < std::ssize(model_.stations) && level == down; ++j)
    if (counts_servers_of(measure, j)) by_level_[down][j].push_back(&gauge);
  for (Index s = 0; s < std::ssize(model_.stages) && level != down; ++s) {
    const Stage& stage = model_.stages[s];
    if ((measure.customer_class != kNone && measure.customer_class != stage.customer_class) ||
        (measure.station != kNone && measure.station != stage.station))
      continue;
    if (!level)
      (measure.station == kNone ? by_stay_ : by_visit_)[s].push_back(&gauge);
    else if (*level < working || counts_servers_of(measure, stage.station))
      by_level_[*level][s].push_back(&gauge);
  }
  counts_visits_ = counts_visits_ || (!level && measure.station != kNone);
}

void Meter::keep(Gauge& gauge, double value) { gauge.values.push_back(value); }

void Meter::record_change(Level level, Index where, double now, double step) {
  for (Gauge* gauge : by_level_[level][where]) gauge->level.change(now, step);
}

void Meter::open(double now) {
  opened_ = now;
  for (Gauge& gauge : gauges_) {
    gauge.level.restart(now);
    gauge.completions = 0;
  }
}

double Meter::servers_on_duty(const Measure& measure, double now) const {
  const auto mean = [&](Index servers, const Schedule& shifts) {
    if (servers == kUnlimited) return 1.0;
    return shifts.empty() || measure.kind == Response::availability
               ? double(servers)
               : (shifts.integral(now) - shifts.integral(opened_)) / (now - opened_);
  };
  if (measure.pool != kNone)
    return mean(model_.pools[measure.pool].servers, model_.pools[measure.pool].shifts);
  double total = 0;
  for (Index j = 0; j < std::ssize(model_.stations); ++j)
    if (counts_servers_of(measure, j)) total += mean(model_.stations[j].servers, model_.stations[j].shifts);
  return total;
}

void Meter::close(double now) {
  for (Gauge& gauge : gauges_) {
    const std::optional<Level> level = level_of(gauge.measure);
    gauge.closed = level ? gauge.level.mean(now) : double(gauge.completions) / (now - opened_);
    if (level && *level >= working) gauge.closed /= servers_on_duty(gauge.measure, now);
    if (level == down) gauge.closed = 1 - gauge.closed;
  }
}

std::vector<double> Meter::responses(double end) {
  std::vector<double> values;
  for (Gauge& gauge : gauges_) {
    const auto count = [&](Fate fate) { return double(gauge.fates[std::size_t(fate)]); };
    const double all = std::accumulate(gauge.fates.begin(), gauge.fates.end(), 0.0);
    double& value = values.emplace_back(gauge.closed);
    if (gauge.time != nullptr)
      value = gauge.keeps_values ? quantile(gauge.values, gauge.measure.quantile)
                                 : gauge.total / count(Fate::served);
    switch (gauge.measure.kind) {
      case Response::loss:
        value = count(Fate::lost) / all;
        break;
      case Response::abandonment:
        value = count(Fate::abandoned) / all;
        break;
      case Response::balking:
        value = count(Fate::balked) / all;
        break;
      case Response::service_level:
        value = gauge.total / all;
        break;
      case Response::served:
        value = count(Fate::served);
        break;
      case Response::arrivals:
        value = all;
        break;
      case Response::overtime:
        value = std::max(end - model_.horizon, 0.0);
        break;
      default:
        break;
    }
    // The NaN of 0 / 0 has the sign that means a response was never named.
    if (!std::isfinite(value)) value = kMissing;
  }
  return values;
}

}  // namespace simsurf::network

#include <algorithm>
#include <numeric>

#include <simsurf/simulators/network/run/meter.hpp>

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
    case Response::stock_level:
      return Meter::on_hand;
    case Response::backlog:
      return Meter::backlog;
    default:
      return std::nullopt;
  }
}

bool is_share_of_servers(std::optional<Meter::Level> level) {
  return level && *level >= Meter::working && *level <= Meter::staff;
}

/// Interpolated between the order statistics, as R and NumPy do.
double quantile(std::span<double> values, double share) {
  if (values.empty()) return kMissing;
  const double place = share * double(values.size() - 1);
  const auto below = values.begin() + Index(place);
  std::nth_element(values.begin(), below, values.end());
  return below + 1 == values.end()
             ? *below
             : std::lerp(*below, *std::min_element(below + 1, values.end()), place - std::floor(place));
}

/// The bias of a quantile falls as 1 / length, so that of each half is twice the whole's (Quenouille 1949).
double jackknifed_quantile(std::span<double> values, double share) {
  if (values.size() < 2 || share == 0 || share == 1) return quantile(values, share);
  const std::size_t half = values.size() / 2;
  const double halves = (quantile(values.first(half), share) + quantile(values.subspan(half), share)) / 2;
  return std::max(2 * quantile(values, share) - halves, 0.0);
}

}  // namespace

Meter::Meter(const Model& model)
    : model_(model), by_visit_(model.stages.size()), by_stay_(model.stages.size()) {
  const std::vector<Measure> measures = measures_of(model);
  gauges_.reserve(measures.size());
  for (const Measure& measure : measures) attach(gauges_.emplace_back(Gauge{measure, level_of(measure)}));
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
  gauge.only_sums = std::isnan(measure.quantile) && !measure.maximum;
  if (measure.every > 0) divide(gauge);
  if (measure.kind == Response::fill_rate || measure.kind == Response::orders) return;
  const std::optional<Level> level = gauge.of;
  if (level) {
    wanted_ |= 1U << *level;
    by_level_[*level].resize(
        std::max({model_.stages.size(), model_.stations.size(), model_.pools.size(), model_.stocks.size()}));
    if (*level >= staff)
      return by_level_[*level][level == staff ? measure.pool : measure.stock].push_back(&gauge);
  }
  for (Index j = 0; j < std::ssize(model_.stations) && level == down; ++j)
    if (counts_servers_of(measure, j)) by_level_[down][j].push_back(&gauge);
  const bool of_visits = measure.station != kNone || measure.pool != kNone || measure.stock != kNone;
  for (Index s = 0; s < std::ssize(model_.stages) && level != down; ++s) {
    const Stage& stage = model_.stages[s];
    if (!is_in_scope(model_, measure, stage)) continue;
    // A customer who is inside a hold or a fork is also present at that.
    if (level == present && !of_visits && holder_of(model_, s) != kNone) continue;
    if (!level)
      (of_visits ? by_visit_ : by_stay_)[s].push_back(&gauge);
    else if (*level < working || counts_servers_of(measure, stage.station))
      by_level_[*level][s].push_back(&gauge);
  }
  counts_visits_ = counts_visits_ || (!level && of_visits);
}

[[gnu::noinline]] void Meter::keep(Gauge& gauge, double value) {
  if (gauge.measure.maximum)
    gauge.peak = std::max(gauge.peak, value);
  else
    gauge.values.push_back(value);
}

/// A level that lasts for no time, between two events at one moment, is no peak.
void Meter::check_peak(Gauge& gauge, double now) {
  if (now == std::exchange(gauge.peak_checked, now)) return;
  const double duty = gauge.scheduled + gauge.besides.level();
  gauge.peak = std::max(gauge.peak, gauge.level.level() / (duty > 0 ? duty : 1));
}

[[gnu::noinline]] void Meter::record_change(Level level, Index where, double now, double step) {
  for (Gauge* gauge : by_level_[level][where]) {
    if (!gauge->only_sums) [[unlikely]] {
      end_intervals(*gauge, now);
      check_peak(*gauge, now);
    }
    gauge->level.change(now, step);
  }
}

[[gnu::noinline]] void Meter::change_duty(Level level, Index where, double now, Index scheduled,
                                          Index besides) {
  for (Gauge& gauge : gauges_) {
    if ((gauge.of == blocked ? working : gauge.of) != level ||
        !(level == staff ? gauge.measure.pool == where : counts_servers_of(gauge.measure, where)))
      continue;
    end_intervals(gauge, now);
    check_peak(gauge, now);
    gauge.scheduled += double(scheduled);
    gauge.besides.change(now, double(besides));
  }
}

void Meter::cut_visit(Index stage, double began, double waited) {
  for (Gauge* gauge : by_visit_[stage]) {
    const Response kind = gauge->measure.kind;
    const bool is_known = kind == Response::wait || kind == Response::service_level;
    record({gauge}, is_known ? Fate::served : Fate::unfinished, true, began, {.waited = waited});
  }
}

void Meter::count_demand(Index stock, Index stage, bool measured, double now, double units, bool filled) {
  for (Gauge& gauge : gauges_) {
    if (!measured || gauge.measure.kind != Response::fill_rate || gauge.measure.stock != stock ||
        !is_in_scope(model_, gauge.measure, model_.stages[stage]))
      continue;
    if (Gauge* own = interval_at(gauge, now); own != nullptr) {
      own->demanded += units;
      own->total += filled ? units : 0;
    }
  }
}

void Meter::count_order(Index stock, double now) {
  for (Gauge& gauge : gauges_)
    if (gauge.measure.kind == Response::orders && gauge.measure.stock == stock)
      if (Gauge* own = interval_at(gauge, now); own != nullptr) ++own->completions;
}

void Meter::open(double now) {
  for (Gauge& gauge : gauges_) open(gauge, now);
}

void Meter::open(Gauge& gauge, double now) {
  gauge.opened = gauge.peak_checked = now;
  gauge.level.restart(now);
  gauge.besides.restart(now);
  gauge.peak = 0;
  // An order that is placed at the very start belongs to a run that is measured from there.
  if (now > 0 || gauge.measure.kind != Response::orders) gauge.completions = 0;
}

double Meter::servers_on_duty(const Measure& measure, double from, double to) const {
  const auto mean = [&](Index servers, const Schedule& shifts) {
    if (servers == kUnlimited) return 1.0;
    return shifts.empty() || measure.kind == Response::availability
               ? double(servers)
               : (shifts.integral(to) - shifts.integral(from)) / (to - from);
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
    if (gauge.intervals.empty())
      close(gauge, now);
    else
      end_intervals(gauge, now);
  }
}

void Meter::close(Gauge& gauge, double now) const {
  gauge.closed = gauge.of ? gauge.level.mean(now) : double(gauge.completions) / (now - gauge.opened);
  if (is_share_of_servers(gauge.of))
    gauge.closed /= servers_on_duty(gauge.measure, gauge.opened, now) + gauge.besides.mean(now);
  if (gauge.of == down) gauge.closed = 1 - gauge.closed;
  if (!gauge.of || !gauge.measure.maximum) return;
  check_peak(gauge, now);
  gauge.closed = gauge.peak;
}

void Meter::absorb(const Meter& day) {
  for (std::size_t k = 0; k < gauges_.size(); ++k) {
    Gauge& own = gauges_[k];
    const Gauge& other = day.gauges_[k];
    if (!own.measure.pooled.value_or(false)) continue;
    for (std::size_t fate = 0; fate < own.fates.size(); ++fate) own.fates[fate] += other.fates[fate];
    own.total += other.total;
    own.demanded += other.demanded;
    own.values.insert(own.values.end(), other.values.begin(), other.values.end());
  }
}

double Meter::response(Gauge& gauge, double end) const {
  const auto count = [&](Fate fate) { return double(gauge.fates[std::size_t(fate)]); };
  const double ended = std::accumulate(gauge.fates.begin(), gauge.fates.end(), -count(Fate::unfinished));
  if (gauge.time != nullptr) {
    if (gauge.only_sums) return gauge.total / count(Fate::served);
    if (gauge.measure.maximum) return count(Fate::served) > 0 ? gauge.peak : kMissing;
    return (model_.corrects_quantiles ? jackknifed_quantile : quantile)(gauge.values, gauge.measure.quantile);
  }
  switch (gauge.measure.kind) {
    case Response::loss:
      return count(Fate::lost) / ended;
    case Response::abandonment:
      return count(Fate::abandoned) / ended;
    case Response::balking:
      return count(Fate::balked) / ended;
    case Response::service_level:
      return gauge.total / ended;
    case Response::served:
      return count(Fate::served);
    case Response::arrivals:
      return ended + count(Fate::unfinished);
    case Response::unfinished:
      return count(Fate::unfinished);
    case Response::overtime:
      return std::max(end - model_.horizon, 0.0);
    case Response::fill_rate:
      return gauge.total / gauge.demanded;
    default:
      return gauge.closed;
  }
}

std::vector<double> Meter::responses(double end) {
  std::vector<double> values;
  values.reserve(gauges_.size());
  for (Gauge& gauge : gauges_)
    for (Gauge& part : gauge.intervals.empty() ? std::span(&gauge, 1) : std::span(gauge.intervals)) {
      const double value = response(part, end);
      // The NaN of 0 / 0 has the sign that means a response was never named.
      values.push_back(std::isfinite(value) ? value : kMissing);
    }
  return values;
}

}  // namespace simsurf::network

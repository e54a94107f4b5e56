#include <algorithm>

#include <simsurf/simulators/network/run/meter.hpp>

namespace simsurf::network {

void Meter::divide(Gauge& gauge) const {
  gauge.intervals = std::vector(intervals_in(model_.horizon, gauge.measure.every), gauge);
  for (Index k = 0; k < std::ssize(gauge.intervals); ++k)
    gauge.intervals[k].opened = gauge.measure.every * double(k);
  gauge.only_sums = false;
}

Meter::Gauge* Meter::interval_at(Gauge& gauge, double time) const {
  // A sum of fixed times may fall just short of the interval that it starts.
  constexpr double kShortfall = 1e-9;
  if (gauge.intervals.empty()) return &gauge;
  if (time >= model_.horizon) return nullptr;
  return &gauge.intervals[std::min(Index(time / gauge.measure.every + kShortfall),
                                   std::ssize(gauge.intervals) - 1)];
}

/// A customer belongs to the interval in which it came, but a completion to that in which it happens.
[[gnu::noinline]] void Meter::record_in_series(Gauge& gauge, Fate fate, double began,
                                               const Spell& spell) const {
  const double time = gauge.measure.kind == Response::throughput ? began + spell.total : began;
  if (Gauge* own = interval_at(gauge, time); own != nullptr) record(*own, fate, true, spell);
}

/// Called before each change of a level, so that a series needs no events of its own.
[[gnu::noinline]] void Meter::end_intervals(Gauge& gauge, double now) const {
  for (const Index count = std::ssize(gauge.intervals); gauge.intervals_ended < count;) {
    const Index next = gauge.intervals_ended + 1;
    const double end = next < count ? gauge.intervals[next].opened : model_.horizon;
    if (now < end) return;
    Gauge& interval = gauge.intervals[gauge.intervals_ended++];
    close(gauge.of ? gauge : interval, end);
    if (!gauge.of) continue;
    interval.closed = gauge.closed;
    open(gauge, end);
  }
}

}  // namespace simsurf::network

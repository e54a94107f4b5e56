#pragma once

// The event engine: Calendar, Fifo, Distribution, and the tallies Tally, LineTally and TimeAverage.
// A model takes a stream for each purpose from its Replication.
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/simulators/engine/calendar.hpp>
#include <simsurf/simulators/engine/distribution.hpp>
#include <simsurf/simulators/engine/fifo.hpp>
#include <simsurf/simulators/simulator.hpp>

namespace simsurf {

/// The average over time of a level, such as a queue's length.
class TimeAverage {
 public:
  double level() const { return level_; }

  void change(double now, double step) {
    area_ += level_ * (now - changed_);
    changed_ = now;
    level_ += step;
  }

  /// Forgets the past, as at the end of a warm-up.
  void restart(double now) {
    area_ = 0;
    started_ = changed_ = now;
  }

  double mean(double now) const { return (area_ + level_ * (now - changed_)) / (now - started_); }

 private:
  double level_ = 0, area_ = 0, changed_ = 0, started_ = 0;
};

}  // namespace simsurf

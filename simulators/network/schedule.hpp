#pragma once

#include <simsurf/core/table.hpp>

namespace simsurf::network {

/// A level that changes at given times, the first of them 0. The last level lasts, unless the whole repeats.
struct Schedule {
  bool empty() const { return times.empty(); }
  /// Step k goes on through the repeats. Infinite if there is no such step.
  double time_of(Index step) const;
  double level_of(Index step) const { return levels[step % std::ssize(levels)]; }
  /// The area under it, from 0.
  double integral(double until) const;
  double long_run_mean() const { return period > 0 ? integral(period) / period : levels.back(); }
  double highest() const;

  std::vector<double> times, levels;
  double period = 0;
};

}  // namespace simsurf::network

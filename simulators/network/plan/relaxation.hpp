#pragma once

#include <simsurf/simulators/network/plan/traffic.hpp>

namespace simsurf::network {

/// How slowly a network forgets. All its times are counted in arrivals, but for `period`.
struct Relaxation {
  /// Something that starts `distance` standard deviations from its steady state, and closes the gap by a
  /// factor of e in `arrivals`.
  struct Mode {
    double arrivals, distance;
  };

  /// From queueing formulas for each station, pool and stock.
  explicit Relaxation(const Model& model);
  /// For a queue that a pilot run has shown to have this memory.
  void add_queue(double arrivals);

  /// What is left of the empty start in a run's mean, in standard deviations of that mean; and as a share of
  /// it.
  double start_bias(double warmup, double length) const;
  double relative_start_bias(double warmup, double length) const;
  /// After which nothing is left of it.
  double ample_warmup() const;
  /// How many independent spells beyond a measure's quantile a run has. Infinite for any other measure.
  double tail_spells(const Model& model, const Measure& measure, double length) const;
  double arrivals_in_period() const { return period * rate; }

  std::vector<Mode> modes;
  /// Over which successive customers fare alike.
  double memory = 0;
  /// Before the modes start to act: while a large buffer fills, or a large stock runs down.
  double settling = 0;
  /// Before the last step of the schedules that do not repeat.
  double last_step = 0;
  /// The time after which all the other schedules start again together; 0 if there are none.
  double period = 0;
  double rate = 0, visits = 1;  // arrivals in a unit of time, and visits for each
  bool is_stable = true;

 private:
  struct Queue;
  void add_queue(const Queue& queue);
  void add_stations(const Model& model, const Traffic& traffic);
  void add_stocks(const Model& model, const Traffic& traffic);
  void add_schedules(const Model& model);
};

/// Whether customers hold each other up in ways that the formulas for single stations miss.
bool interferes(const Model& model);

}  // namespace simsurf::network

#pragma once

#include <functional>

#include <simsurf/core/domain.hpp>
#include <simsurf/core/stream.hpp>

namespace simsurf {

/// Something to minimise over inputs of every kind, within limits and the domain's `where`.
struct MixedProblem {
  const Domain& domain;
  /// A row for each point: the objective, then for each limit a number that must not be positive.
  std::function<Table(const Table&)> evaluate;
  /// For each input, its value, or missing if it is free. Empty if all are.
  std::vector<double> fixed{};
  /// A part of the unit cube; empty for all of it.
  std::vector<double> lower{}, upper{};
  /// Moves a point onto whatever else it must keep to.
  std::function<void(std::span<double>)> project{};
};

struct MixedSearch {
  Index samples = 1024;
  Index starts = 8;
  Index most_steps = 300;
  double smallest_step = 1e-7;  // of the box
};

struct MixedOptimum {
  std::vector<double> x, values;
  /// 0 if every limit is kept.
  double violation = 0;
  bool ran_out = false;  // of steps
};

/// Climbs from the best of some random points and of `hints`. Each step tries many moves at once: along each
/// input, to each level, at random, and as far along the linearised problem as its limits allow.
MixedOptimum minimise_mixed(const MixedProblem& problem, const Table& hints, const MixedSearch& search,
                            Stream stream);

}  // namespace simsurf

#pragma once

#include <simsurf/simulators/simulator.hpp>

namespace simsurf::mg1 {

enum Purpose : Index { kArrivals, kProducts, kServices, kStart };

/// The shape of a service time with mean 1.
struct ServiceLaw {
  enum class Family { erlang, deterministic, lognormal };
  Family family = Family::erlang;
  Index phases = 1;
  double log_sd = 0;

  double second_moment() const {
    if (family == Family::erlang) return 1 + 1 / double(phases);
    return std::exp(square(log_sd));
  }
};

/// The queue at one design point, with the mean service time as the unit of time.
struct Queue {
  ServiceLaw law;
  double rho = 0;
  std::vector<double> means;
  std::vector<std::uint32_t> arrival_cuts;  // choose an arrival's product
  std::vector<std::uint32_t> service_cuts;  // choose the product found in service

  /// The steady-state wait is a sum of this many residual service times (Pollaczek and Khinchine).
  Index residual_count(Stream& start) const { return Index(start.exponential() / -std::log(rho)); }
};

/// The mean wait of one replication, in plain double precision.
double mean_wait(const Queue& queue, const Replication& replication);

/// The same for consecutive replications, one in each SIMD lane, from the same random numbers. Variates are
/// in single precision and totals in double; every instruction set gives the same bits.
void mean_waits(const Queue& queue, const Replication& first, std::span<double> waits);

}  // namespace simsurf::mg1

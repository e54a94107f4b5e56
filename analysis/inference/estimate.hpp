#pragma once

#include <string>

#include <simsurf/core/table.hpp>

namespace simsurf {

/// An estimate with its interval. An end is missing if the runs are too few to give one.
struct Estimate {
  /// Of an expected value, from these runs alone: see `mean_interval`.
  static Estimate of(Point values, double confidence);
  static Estimate exactly(double value) { return {value, value, value}; }

  double mean = kMissing, lower = kMissing, upper = kMissing;
};

/// "22.4 (21.0 to 23.9)".
std::string spoken(const Estimate& estimate);

}  // namespace simsurf

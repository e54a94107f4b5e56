#pragma once

#include <simsurf/metamodels/metamodel.hpp>

namespace simsurf {

struct Optimum {
  std::vector<double> x;
  double value = kMissing;
};

struct OptimumSearch {
  bool maximise = false;
  Index samples = 1024;
  Index starts = 4;
  std::uint64_t seed = 1;
};

/// A function of many points at once, such as Surface::mean.
using BatchFunction = std::function<std::vector<double>(const Table&)>;

/// Searches the box without derivatives, from the best of some random points and of `hints`.
Optimum find_optimum(const BatchFunction& function, const Domain& domain, const Table& hints,
                     const OptimumSearch& search = {});

/// The design points with the best sample means: good places to start.
Table promising_points(const Observations& data, bool maximise);

}  // namespace simsurf

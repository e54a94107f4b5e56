#pragma once

#include <simsurf/analysis/report/sheet.hpp>
#include <simsurf/metamodels/metamodel.hpp>

namespace simsurf {

/// Makes evenly spread random points in the unit cube, as spread_points does.
using PointSource = std::function<Table(Index count, Index dimension, Stream stream)>;

/// Each input's share of a surface's variance: alone, and with all its interactions.
struct SobolIndices {
  std::vector<double> first, total;
  /// Of the integration alone, not of the fit.
  std::vector<double> first_error, total_error;
};

/// For independent uniform inputs, by the estimators of Saltelli et al. (2010). It takes samples * (d + 2)
/// predictions.
SobolIndices sobol_indices(const Surface& surface, const Domain& domain, Index samples,
                           const PointSource& source, std::uint64_t seed);

/// `digits` is 0 for exact numbers.
Sheet sensitivity_table(const Domain& domain, const SobolIndices& indices, int digits);

}  // namespace simsurf

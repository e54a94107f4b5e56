#pragma once

#include <simsurf/core/numerics/linalg.hpp>

namespace simsurf::additive {

struct Selection {
  /// What a column must take off the residual sum of squares, in units of the error variance; 0 keeps it
  /// always.
  Vector penalties;
  Index already_in = 0;  // the first so many columns
  Index most = 0;
  double observations = 0;
  double least_variance = 0;  // the error variance is the residual's, but no lower than this
};

/// Forward and backward selection on a Gram matrix whose last column is the response's. Returns the columns
/// kept.
std::vector<Index> select_columns(Matrix gram_matrix, const Selection& selection);

}  // namespace simsurf::additive

#pragma once

#include <optional>

#include <simsurf/core/numerics/linalg.hpp>

namespace simsurf {

/// When second-order terms join a local plane.
struct StepwiseRule {
  Index most_terms = 0;
  double least_correlation = 0;
  /// The chance of adding a term to pure noise, over all the candidates.
  double significance = 1;
};

/// The lower triangle of the weighted sum of t t', where t is 1 followed by a row of `offsets`.
Matrix plane_moments(const MatrixView& offsets, const Vector& weights);

/// The weights a with which a weighted least-squares polynomial predicts a'y at the origin of `offsets`. The
/// polynomial is a plane plus the terms that the stepwise rule finds. Nothing is returned if the points do
/// not determine a plane.
std::optional<Vector> local_weights(const Matrix& offsets, const Vector& kernel, const Vector& responses,
                                    const StepwiseRule& rule = {});

}  // namespace simsurf

#pragma once

#include <simsurf/metamodels/series/tensor_terms.hpp>

namespace simsurf::additive {

struct Limits {
  Index degree = 20;
  Index order = 3;  // inputs in one term
  Index terms = 400;
};

/// A sum of products of Legendre polynomials, for a response scaled to order 1, or for its logarithm.
struct Expansion {
  bool log_link = false;
  std::vector<TensorTerm> terms;
  Vector coefficients;
  Matrix covariance_factor;
  double misfit = 0;             // the variance that neither the terms nor the known noise explain
  double criterion = kInfinity;  // -2 log likelihood plus the terms' penalties

  /// The link's scale at points of the unit cube.
  Vector linear_predictor(const Matrix& unit) const;
  Array response(const Vector& linear) const {
    return log_link ? Array(linear.array().max(-40).min(40).exp()) : Array(linear);
  }
};

/// Grows and prunes the terms, starting from those of `start`, by iteratively reweighted least squares. Each
/// round takes three passes over the data. `noise` is the known variance of each value.
Expansion search_terms(Expansion start, const Matrix& unit, const Vector& y, const Vector& noise,
                       const Limits& limits, int most_rounds);

}  // namespace simsurf::additive

#pragma once

#include <simsurf/core/domain.hpp>
#include <simsurf/core/numerics/linalg.hpp>

namespace simsurf {

/// Monomials of the inputs scaled to [-1, 1], where least squares is well conditioned.
class PolynomialBasis {
 public:
  PolynomialBasis(Domain domain, Index degree, bool interactions);
  /// The number of terms, without building them.
  static double count(Index dimension, Index degree, bool interactions);

  Index size() const { return std::ssize(terms_); }
  /// "intercept", "load", "load^2*staff".
  std::string name(Index term) const;
  /// True if two of its factors mark levels of one category, so that it adds nothing on any design.
  bool repeats_category(Index term) const;
  /// A row of terms for each point, given in natural units.
  Matrix evaluate(const Eigen::Ref<const RowMatrix>& x) const;
  /// Turns each column of coefficients into those of the same monomials in natural units.
  Matrix to_natural(const Matrix& coefficients) const;

 private:
  using Term = std::vector<Index>;  // the inputs multiplied, in increasing order

  Domain domain_;
  std::vector<Term> terms_;
  std::vector<Index> parents_;  // the term without its last factor
};

}  // namespace simsurf

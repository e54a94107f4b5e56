#pragma once

#include <compare>

#include <simsurf/core/archive.hpp>
#include <simsurf/core/domain.hpp>
#include <simsurf/core/numerics/linalg.hpp>

namespace simsurf {

struct Factor {
  Index input;
  Index degree;
  auto operator<=>(const Factor&) const = default;  // NOLINT(modernize-use-nullptr)
};

/// A product of one-input basis functions, in order of input. The empty product is the constant.
using TensorTerm = std::vector<Factor>;
/// Functions 0 to `degree` of a family at each value, as `legendre` gives them.
using BasisFamily = Matrix (*)(const Array& u, Index degree);

/// 1, then sqrt(2) cos(2 pi k u) and sqrt(2) sin(2 pi k u) in turn: orthonormal on [0, 1].
Matrix fourier(const Array& u, Index degree);

/// A row of terms for each point of the unit cube.
Matrix evaluate_terms(const std::vector<TensorTerm>& terms, const MatrixView& unit, BasisFamily family);
/// The term with one input's degree raised.
TensorTerm raised(TensorTerm term, Index input, Index step = 1);

Table terms_table(const std::vector<TensorTerm>& terms);
std::vector<TensorTerm> terms_from_table(const Table& table, Index count, Index dimension);

}  // namespace simsurf

#pragma once

// The kernels' inner loops, in the widest registers that the processor has. Every instruction set gives the
// same bits.

#include <simsurf/core/numerics/linalg.hpp>

namespace simsurf::kriging {

/// Between each row of a and each row of b, with a's running fastest.
Array squared_distances(const MatrixView& a, const MatrixView& b);

/// Beyond this a correlation is negligible, and short of it no subnormal number arises.
inline constexpr double kLargestDecay = 600;
/// exp(-min(x, kLargestDecay)) for x that is not negative.
Array exp_of_minus(const Array& x);
Array square_roots(const Array& x);

/// Sets negligible correlations to zero, since subnormal numbers would slow a factorisation a hundredfold.
Array flushed(Array values);

}  // namespace simsurf::kriging

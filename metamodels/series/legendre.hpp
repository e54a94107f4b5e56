#pragma once

#include <simsurf/core/numerics/linalg.hpp>

namespace simsurf {

/// The Legendre polynomials of degree 0 to `degree`, orthonormal on [0, 1]: a row for each value. Outside
/// that range they go on as straight lines, since a high power would run wild.
Matrix legendre(const Array& u, Index degree);

}  // namespace simsurf

#pragma once

#include <simsurf/core/stream.hpp>

namespace simsurf {

/// The dimensions for which Boost has direction numbers (Joe and Kuo 2008).
inline constexpr Index kMostSobolDimensions = 3667;

/// The first points of the Sobol sequence after the origin, scrambled if given a stream.
Table sobol_points(Index count, Index dimension, Stream* scrambler = nullptr);

/// Scrambled Sobol points where the dimension allows, otherwise a Latin hypercube.
Table spread_points(Index count, Index dimension, Stream stream);

}  // namespace simsurf

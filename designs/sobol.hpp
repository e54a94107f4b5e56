#pragma once

#include <simsurf/core/stream.hpp>

namespace simsurf {

/// The dimensions for which Boost has direction numbers (Joe and Kuo 2008).
inline constexpr Index kMostSobolDimensions = 3667;

/// The first points of the Sobol sequence. Unscrambled, they start after the origin, which is a corner.
/// Scrambled by a stream, they start with it, so that 2^m of them are a net.
Table sobol_points(Index count, Index dimension, Stream* scrambler = nullptr);
/// Scrambled, but without the first: the points of the runs that a store of format 1 holds.
Table sobol_points_after_first(Index count, Index dimension, Stream& scrambler);

/// Scrambled Sobol points where the dimension allows, otherwise a Latin hypercube.
Table spread_points(Index count, Index dimension, Stream stream);

}  // namespace simsurf

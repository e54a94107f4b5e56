#pragma once

#include <simsurf/core/stream.hpp>

namespace simsurf {

Table uniform_points(Index count, Index dimension, Stream& stream);
Table latin_hypercube(Index count, Index dimension, Stream& stream);

}  // namespace simsurf

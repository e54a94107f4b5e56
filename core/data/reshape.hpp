#pragma once

#include <simsurf/core/data/data_file.hpp>

namespace simsurf {

/// Gives a frame a row for each run, if its replications are across columns or its statistics are down one,
/// whether the options say so or the names make it evident.
void reshape(Frame& frame, const DataOptions& options);

/// The flags that would read the frame in another shape, if it could well have that shape; otherwise none.
Strings other_shape(const Frame& frame);

/// A design and its results side by side, matched by `options.on`, or else row by row.
Frame joined(Frame first, Frame second, const DataOptions& options);

}  // namespace simsurf

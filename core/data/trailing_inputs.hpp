#pragma once

#include <simsurf/core/data/frame.hpp>

namespace simsurf {

/// A file that ends in inputs, so that its last column must not be fitted.
struct TrailingInputs {
  std::vector<Index> outputs;  // none, if the file is only a design
  std::string doubt{};         // of the last column, unless the design shows it beyond chance
};

/// `columns` are those that vary and keep no books, in order. `counter` numbers the replications, or is -1.
std::optional<TrailingInputs> find_trailing_inputs(const Frame& frame, const std::vector<Index>& columns,
                                                   Index counter);

}  // namespace simsurf

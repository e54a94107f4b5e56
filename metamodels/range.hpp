#pragma once

#include <simsurf/metamodels/metamodel.hpp>

namespace simsurf {

/// The narrowest range that the data gives good reason to believe.
Range recognise_range(const Observations& data);
/// From the name that `--range` takes. Throws InputError for another.
Range parse_range(const std::string& name);
/// Throws InputError if the data has a value outside the range.
void require_range(const Observations& data, Range range);
/// "is never negative"; empty if it is not bounded.
std::string range_text(Range range);

inline bool is_bounded(Range range) { return range > Range::any; }
inline bool is_proportion(Range range) { return range == Range::share || range == Range::binary; }

void clamp_to_range(std::vector<double>& values, Range range);

}  // namespace simsurf

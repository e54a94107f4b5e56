#pragma once

#include <map>

#include <simsurf/core/data/frame.hpp>

namespace simsurf {

/// Columns that look like inputs and are not, with the reason; and doubts about those that stay.
struct OtherOutputs {
  std::map<Index, std::string> reasons;
  Strings doubts;
};

/// Looks among `candidates`, in the file's order, for a simulator's other outputs and for counters. `counter`
/// numbers the replications, if any column does; `response` is the first of those that are to be fitted.
OtherOutputs find_other_outputs(const Frame& frame, const std::vector<Index>& candidates, Index counter,
                                Index response);

/// Whether every level of a column comes with the same settings of the others, as a factor of a design does.
bool is_crossed(const Frame& frame, Index column, const std::vector<Index>& others);

/// Whether the values go up by one from row to row.
bool counts_rows(const Frame::Column& column);

}  // namespace simsurf

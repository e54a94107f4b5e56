#pragma once

#include <simsurf/core/data/column_evidence.hpp>

namespace simsurf {

/// Columns that look like inputs and are not, and what is left in doubt.
struct OtherOutputs {
  std::map<Index, std::string> reasons;  // for setting each aside
  std::map<Index, std::string> doubts;   // of an input, or of a column that is set aside
  /// Why the file may hold no experiment, if it looks so.
  std::string no_experiment;
};

/// Whether the reason for setting a column aside is that it is an output.
inline bool tells_of_output(const std::string& reason) { return reason.starts_with("another response"); }

/// Looks among `candidates`, in the file's order, for a simulator's other outputs and for counters. `counter`
/// numbers the replications, if any column does; `response` is the first of those that are to be fitted.
OtherOutputs find_other_outputs(const Frame& frame, const std::vector<Index>& candidates, Index counter,
                                Index response);

/// The last step of that: each candidate must be shown to be an input, or it is set aside or doubted.
/// `replicated` says that the candidates make points, each of which was run several times.
void vouch_for_inputs(const Frame& frame, const ColumnEvidence& evidence, std::vector<Index> candidates,
                      Index response, bool replicated, OtherOutputs& found);

/// Whether the values go up by one from row to row.
bool counts_rows(const Frame::Column& column);

}  // namespace simsurf

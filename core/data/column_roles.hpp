#pragma once

#include <map>

#include <simsurf/core/data/other_outputs.hpp>
#include <simsurf/core/data/summary_columns.hpp>

namespace simsurf {

/// The role of each column of a frame, from the flags, the tool's layout, the names and the data, in that
/// order. A role that no column has is -1.
struct ColumnRoles {
  /// A frame with a row for each time step is left with one for each run.
  static ColumnRoles of(Frame& frame, const DataOptions& options);

  std::vector<Index> inputs;
  std::vector<ResponseColumns> responses;
  Index replication = -1, regime = -1, share = -1;
  std::vector<Index> gradient;             // for each input
  std::vector<Index> statistics;           // a count and a time for each input
  std::map<Index, std::string> set_aside;  // with the reason

  // What makes the roles a guess.
  std::map<Index, std::string> doubts;
  std::string no_experiment;
  Strings other_shape;  // a flag and its value
  bool has_inputs_last = false;
};

/// A default response that is constant, missing from most runs, or balanced as a factor is, gives way to the
/// last output that is not. With `stated` roles it is known to be no factor.
void prefer_useful_response(const Frame& frame, bool stated, ColumnRoles& roles);

}  // namespace simsurf

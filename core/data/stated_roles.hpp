#pragma once

#include <map>

#include <simsurf/core/data/frame.hpp>

namespace simsurf {

/// What a tool's layout, known by the names of its columns, says of them.
struct StatedRoles {
  /// Also drops the trials that did not finish. Inputs that a layout states are added to `frame.declared`.
  static StatedRoles of(Frame& frame);

  std::map<Index, std::string> outputs;      // with the reason
  std::map<Index, std::string> bookkeeping;  // likewise
  std::map<Index, std::string> doubts;
  /// Columns that may only name the settings of others.
  std::vector<Index> labels;
  Index response = -1;  // if the layout has a main one
  /// Every other column is an input, so nothing is left to guess.
  bool complete = false;
};

}  // namespace simsurf

#pragma once

#include <simsurf/core/response_set.hpp>
#include <simsurf/designs/run_length.hpp>
#include <simsurf/experiments/comparison/cell.hpp>

namespace simsurf {

/// The keys that only a study has.
std::vector<Option> sequential_options();

/// A spec for `study`, read and checked whole before any work starts.
struct StudySpec {
  /// `overrides` are each KEY=VALUE, as for --set.
  static StudySpec load(const Path& file, const Strings& overrides = {});
  static StudySpec from_value(Value root, const Strings& overrides = {});

  std::string name;
  std::string text;  // with its defaults written out
  std::uint64_t seed = 1;
  Component<Simulator> simulator;
  Domain domain;
  ResponseSet responses;
  Component<Design> design;
  Table points;
  std::vector<Index> replications;  // at each of the points
  RunLength run_length;
  bool common_random_numbers = false;
  std::vector<Cell::Entry> metamodels;
};

}  // namespace simsurf

#pragma once

#include <simsurf/analysis/scoring/manifest.hpp>
#include <simsurf/experiments/comparison/cell.hpp>

namespace simsurf {

/// Every key of a spec.
std::vector<Option> spec_options();

/// The folder of the specs that come with the program; empty if it cannot be found.
Path bundled_specs();
Strings bundled_spec_names();

struct SpecOptions {
  Strings overrides{};  // each KEY=VALUE, as for --set
  double memory = 0;    // bytes that the run may use; 0 for the machine's
  bool with_metamodels = true;
};

/// A spec, read and checked whole before any work starts.
struct Spec {
  /// A path, or the name of a bundled spec.
  static Spec load(const Path& file, const SpecOptions& options = {});
  static Spec from_value(Value root, const SpecOptions& options = {});

  /// Brings the manifest up to date with the cells' keys.
  void describe_cells();

  std::vector<Cell> cells;
  Manifest manifest;
  double memory_limit = 0;
};

}  // namespace simsurf

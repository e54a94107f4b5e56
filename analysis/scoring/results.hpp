#pragma once

#include <simsurf/analysis/questions/view.hpp>
#include <simsurf/analysis/scoring/manifest.hpp>
#include <simsurf/analysis/scoring/scores.hpp>

namespace simsurf {

/// One metamodel in one cell, over the macro-replications.
struct ResultRow {
  Index cell = 0;
  Manifest::Row row;
  std::string status;
  Index finished = 0;
  Measures values;  // by the names of the columns of results.csv and timings.csv
  Summary summary;  // parameters are averages; notes and warnings are the first macro-replication's
  std::optional<View> view;

  double value(const std::string& name) const {
    const auto found = values.find(name);
    return found == values.end() ? kMissing : found->second;
  }
};

struct Results {
  using Lookup = std::function<std::optional<Score>(const std::string& key, Index macro_replication)>;

  Manifest manifest;
  std::vector<ResultRow> rows;
  bool complete = true;

  /// Takes the scores one at a time and in order, so neither memory nor rounding depends on how they were
  /// made.
  static Results gather(Manifest manifest, const Lookup& lookup);
  const Manifest::Cell& cell(const ResultRow& row) const { return manifest.cells[row.cell]; }
};

/// The numeric columns of results.csv, in order.
const Strings& result_measures();

}  // namespace simsurf

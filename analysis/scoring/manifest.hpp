#pragma once

#include <simsurf/analysis/scoring/published.hpp>

namespace simsurf {

/// All that is needed to turn stored scores into tables, so that `merge` and `report` need no simulator.
struct Manifest {
  struct Row {
    std::string label;
    std::string published_name;  // what published files call this metamodel
    std::string key;             // of its scores in the store
    std::string refusal;         // why it is not run, if it is not
  };

  struct Cell {
    Strings swept;
    std::string simulator;
    Index dimension = 0;
    Index points = 0;
    Index macro_replications = 0;
    double rsd = kMissing;
    bool gaussian_noise = false;
    std::vector<Row> rows;
  };

  /// A log-log slope to fit.
  struct Slope {
    std::string of;
    std::string against;
  };

  std::string name;
  std::string spec;  // the resolved spec's text
  Strings swept_keys;
  std::vector<Index> sweep_entries;  // for each swept key, the entry of the sweep that it belongs to
  std::vector<Cell> cells;
  std::vector<Sheet> published;
  std::vector<Slope> slopes;
  Strings shown;  // the tables to print
  Index shard = 1;
  Index shards = 1;

  /// Equal for runs that do the same work.
  std::string identity() const;
  Facts facts(const Cell& cell, const Row& row) const;
  /// "dimension 5, rsd 0.1", for messages and titles.
  std::string describe(const Cell& cell) const;
  /// A swept key's last part, unless another key shares it.
  std::string short_key(Index key) const;

  Archive archive() const;
  static Manifest from_archive(const Archive& archive);
};

}  // namespace simsurf

#pragma once

#include <simsurf/core/response_set.hpp>
#include <simsurf/designs/design.hpp>
#include <simsurf/designs/run_length.hpp>
#include <simsurf/metamodels/metamodel.hpp>
#include <simsurf/simulators/simulator.hpp>

namespace simsurf {

/// The keys of a spec that a sweep may vary.
std::vector<Option> cell_options();

/// Cells with equal settings share one simulator, and so its processes.
using SimulatorCache = std::map<std::string, Component<Simulator>>;

Component<Simulator> shared_simulator(const Value& given, SimulatorCache& cache);

/// One combination of a spec's swept values, checked and ready to run.
struct Cell {
  struct Entry {
    std::string label;
    Component<Metamodel> metamodel;
    std::string refusal;  // why it will not be run, if it will not
  };

  /// Throws InputError for anything that would stop the work later. `memory_limit` is in bytes.
  Cell(const Options& options, SimulatorCache& simulators, double memory_limit);

  Problem problem() const;
  /// Peak bytes of one macro-replication.
  double memory() const;
  /// The run length at a point; for the pilot rule, that of the pilot runs.
  Index run_length_at(Point x) const;

  // Each key is a digest of everything that decides the thing stored under it.
  const std::string& data_key() const { return data_key_; }
  std::string pilot_key() const;
  std::string reference_key() const;
  std::string score_key(const Entry& entry) const;
  /// Where a store has this score if it was made before a correction.
  std::string first_score_key(const Entry& entry) const;
  /// Of the runs of one activity and macro-replication, which cells with other points, replications or
  /// responses share.
  std::string runs_key(Activity activity, Index macro_replication) const;
  /// Whether each replication is stored, and not only each point's summary.
  bool keeps_runs() const;

  /// Names the state of the model's files in the keys.
  void set_version(std::string name);
  /// The same cell with scrambled Sobol points as a store of format 1 has them, under its keys.
  Cell without_first_sobol_point() const;

  Strings swept;
  std::uint64_t seed;
  Component<Simulator> simulator;
  Domain domain;
  ResponseSet responses;
  Index response = 0;  // the one that is fitted
  bool has_truth = false;
  Component<Design> design;
  Index points = 0;
  Index replications;
  std::vector<Index> own_replications;  // for each point, if the design says
  Index folds = 0;                      // if metamodels are scored by cross-validation
  Path workspace;                       // for the folders of a program's runs
  RunLength run_length;
  bool gaussian_noise;
  bool common_random_numbers;
  bool keeps_values = false;
  Index prediction_points;
  double margin;
  Index integration_points = 0;  // for ise and worst_error; 0 if they are not wanted
  std::string optimum;           // "minimum", "maximum" or "none"
  Index reference_replications;
  Index reference_length;  // 0: as the design's runs
  Index macro_replications;
  std::vector<Entry> entries;

 private:
  void choose_response(const Options& options);
  void choose_scoring(const Options& options);
  std::string score_key(const Entry& entry, bool revised) const;
  void choose_design(const Options& options);
  void choose_run_length(const Options& options);
  void choose_metamodels(const Options& options);
  void check_memory(const Options& options, double limit);
  double data_memory() const;
  void make_keys();

  std::string version_, model_key_, design_key_, data_key_;
};

/// Makes each metamodel of a list, with a distinct label for each.
std::vector<Cell::Entry> labelled_metamodels(const std::vector<Value>& list);

}  // namespace simsurf

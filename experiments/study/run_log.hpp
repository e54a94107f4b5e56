#pragma once

#include <algorithm>

#include <simsurf/core/data/point_groups.hpp>
#include <simsurf/experiments/runs/service.hpp>
#include <simsurf/experiments/study/study_spec.hpp>
#include <simsurf/metamodels/failure_map.hpp>

namespace simsurf {

/// Every run that a study has asked for, with its responses and derived values.
class RunLog {
 public:
  enum class State : std::uint8_t { pending, worked, failed };
  /// A request's runs are the rows from `row` on.
  struct Block : RunRequest {
    Index row;
    bool common;  // a replication's random numbers are the same at every point
  };

  explicit RunLog(const StudySpec& spec);

  /// The point's number, which is new unless it has been here before.
  Index add_point(Point x) { return points_.group_of(x); }
  const Table& points() const { return points_.points(); }
  /// Makes room for a request's runs, and returns the first row.
  Index add(const RunRequest& request, bool common);
  void record(const Block& block, const Delivery& delivery);

  const std::vector<Block>& blocks() const { return blocks_; }
  Index size() const { return std::ssize(states_); }
  Index count(State state) const { return std::count(states_.begin(), states_.end(), state); }
  State state(Index row) const { return states_[row]; }
  /// The responses, then the derived values.
  Point values(Index row) const { return values_.row(row); }
  const std::string& cause(Index row) const { return causes_.at(row); }

  /// Visits the runs in the order of their points and replications.
  void each_run(const std::function<void(const Block& block, Index replication, Index row)>& visit) const;
  /// The points at which the response has a value; null if there are none.
  std::shared_ptr<Observations> observations(Index response) const;
  /// The same of a term's argument.
  std::shared_ptr<Observations> observations(const Term& term) const;
  FailureMap failure_map() const;

  /// runs.csv, in pieces.
  void write_runs(const std::function<void(std::string_view)>& write) const;
  /// failures.csv.
  std::string failures(const std::function<std::uint32_t(const Block& block, Index replication)>& seed) const;

 private:
  const StudySpec& spec_;
  PointGroups points_;
  std::vector<Block> blocks_;
  Table values_;
  std::vector<State> states_;
  std::map<Index, std::string> causes_;
};

}  // namespace simsurf

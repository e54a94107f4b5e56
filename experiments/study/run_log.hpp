#pragma once

#include <algorithm>

#include <simsurf/core/data/point_groups.hpp>
#include <simsurf/experiments/runs/service.hpp>
#include <simsurf/experiments/study/study_spec.hpp>
#include <simsurf/metamodels/failure_map.hpp>

namespace simsurf {

/// Every run of a study, with its responses, derived values and series.
class RunLog {
 public:
  /// A shelved run was asked for, but there was no time to make it.
  enum class State : std::uint8_t { pending, worked, failed, shelved };
  /// An inherited run was made for another question.
  enum class Origin : std::uint8_t { design, asked, inherited };  // as stored
  /// A request's runs are the rows from `row` on.
  struct Block : RunRequest {
    Index row;
    bool common;  // a replication's random numbers are the same at every point
    Origin origin;
  };
  struct Place {
    Index block, replication;
  };

  explicit RunLog(const StudySpec& spec);

  /// The point's number, which is new unless it has been here before.
  Index add_point(Point x);
  /// -1 if it has not.
  Index find(Point x) const;
  const Table& points() const { return points_.points(); }
  /// Makes room for a request's runs, as a new block.
  void add(const RunRequest& request, bool common, Origin origin);
  /// The delivery's request is a block.
  void record(const Delivery& delivery);
  /// Takes back a failure, or shelves a pending run.
  void reset(const Place& place, State state);
  /// Of each block, only the runs before its first unfinished one.
  RunLog prefixes() const;

  const std::vector<Block>& blocks() const { return blocks_; }
  Index size() const { return std::ssize(states_); }
  Index count(State state) const { return counts_[std::size_t(state)]; }
  Index finished() const { return count(State::worked) + count(State::failed); }
  /// The runs that count against this question's budget.
  Index spent() const { return size() - inherited_ - count(State::shelved); }
  Index inherited() const { return inherited_; }
  /// The first replication that no point has had.
  Index next_replication() const { return next_replication_; }
  /// The point of each block that has a pending run.
  Table pending_points() const;

  Index row_of(const Place& place) const;
  State state(Index row) const { return states_[row]; }
  /// The responses, then the derived values.
  Point values(Index row) const { return values_.row(row); }
  /// Of the uncertain inputs.
  Point draws(Index row) const { return draws_.row(row); }
  Index drawn() const { return draws_.columns(); }
  /// Empty if the run has none.
  Point series(Index which, Index row) const { return series_[which][row]; }
  const std::string& cause(Index row) const { return causes_.at(row); }

  Index points_tried() const { return points_tried_; }
  Index points_working() const { return points_working_; }
  /// Whether any answer has named the response.
  bool was_named(Index response) const { return named_[response]; }
  const std::optional<Place>& latest_success() const { return latest_success_; }

  /// Visits the runs in the order of their points and replications.
  void each_run(const std::function<void(const Block& block, Index replication, Index row)>& visit) const;
  /// The points at which the response has a value; null if there are none.
  std::shared_ptr<Observations> observations(Index response) const;
  /// The same of a term's argument.
  std::shared_ptr<Observations> observations(const Term& term) const;
  FailureMap failure_map() const;

 private:
  void set_state(Index row, State state);
  void note_point(Index point, State state);
  void add_draws(const Block& block);
  void record_series(const Delivery& delivery, Index first_row);

  const StudySpec& spec_;
  PointGroups points_;
  std::vector<Block> blocks_;
  Table values_, draws_;
  std::vector<State> states_;
  std::map<Index, std::string> causes_;
  std::vector<std::vector<std::vector<double>>> series_;  // for each series and row

  Strings given_;               // the simulator's responses
  std::vector<Index> columns_;  // of the spec's among them
  std::vector<Index> places_;   // of the log's values among all that are worked out for a run
  std::array<Index, 4> counts_{};
  Index inherited_ = 0, next_replication_ = 0, points_tried_ = 0, points_working_ = 0;
  std::vector<State> best_state_;  // of each point
  std::vector<bool> named_;
  std::optional<Place> latest_success_;
};

}  // namespace simsurf

#pragma once

#include <simsurf/experiments/study/journal.hpp>
#include <simsurf/experiments/study/run_board.hpp>
#include <simsurf/experiments/study/strategy.hpp>

namespace simsurf {

/// The one loop of every study: it asks the strategies for steps, journals them, posts their runs and logs
/// the results. It has no clock, and makes no run itself. One thread drives it.
class Driver {
 public:
  enum class Turn { stepped, waiting, done };

  Driver(const StudySpec& spec, Strategies strategies, Ledger& ledger, ModelRuns& runs,
         SamplingMonitor& monitor);

  /// What tells this question from the model's others.
  static std::string question_of(const StudySpec& spec, const Strategies& strategies);

  /// Replays the stored steps, and takes over other questions' runs. Nothing is written before `advance`.
  void take_up();
  /// Takes one step, if there is room for it.
  Turn advance(const Pacing& pacing);
  /// Logs the results that have come, and returns them, with any probe's.
  std::vector<Chunk> collect();

  /// Asks for a finished run once more, as a test.
  void probe(const RunLog::Place& place);
  /// These runs failed in an outage, and are to be made again.
  void excuse(const std::vector<RunLog::Place>& failures);
  /// Drops the runs that have not begun.
  void shelve();

  RunBoard& board() { return board_; }
  const RunLog& log() const { return log_; }
  /// For another thread, in a process that is about to exit: holds up the driving thread for good before it
  /// next changes the log.
  void halt() { log_mutex_.lock(); }
  /// With the results that the driving thread has yet to collect.
  RunLog copy_of_log();
  std::uint32_t seed_of(const RunLog::Block& block, Index replication) const;
  /// Whether it had finished, with this budget or a larger one.
  bool has_answer() const { return is_finished_ && budget_of_answer_ >= spec_.most_runs(); }
  bool is_new_question() const { return is_new_; }
  /// As Strategy::reserve, of all that is left to do.
  std::optional<Index> reserve() const;
  /// As Strategy has it, of the one that takes the next step.
  bool outlasts_bad_seeds() const {
    return current_ < strategy_count() && !is_settled_ && strategies_[current_]->outlasts_bad_seeds();
  }
  Standing standing() const;
  std::vector<Finding> conclude() const;

 private:
  Index strategy_count() const { return std::ssize(strategies_); }
  RunSite site_of(const RunLog::Block& block) const;
  void go_back_to_an_answer();
  bool replay();
  bool branches_off();
  void inherit(const Table& points, RunLog::Origin origin);
  void apply(Journal::Entry entry);
  void issue(Batch batch, RunLog::Origin origin);
  Turn take_step(const Pacing& pacing);

  const StudySpec& spec_;
  Strategies strategies_;
  Ledger& ledger_;
  ModelRuns& runs_;
  Journal journal_;
  RunBoard board_;
  RunLog log_;
  mutable std::recursive_mutex log_mutex_;  // against a thread that halts the driver

  std::vector<Journal::Entry> stored_;  // steps from an earlier session
  Index replayed_ = 0;
  std::vector<Journal::Entry> unwritten_;
  std::vector<Archive> states_;
  Index budget_of_answer_ = 0;
  Index current_ = 0;  // the strategy whose turn it is
  bool is_new_ = true, has_inherited_ = false, is_finished_ = false;
  /// The study has gone back to an earlier answer, and leaves its journal as it is.
  bool is_settled_ = false;
};

}  // namespace simsurf

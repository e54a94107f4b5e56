#pragma once

#include <condition_variable>

#include <simsurf/experiments/study/batch.hpp>
#include <simsurf/experiments/study/model_runs.hpp>

namespace simsurf {

/// Where the driver posts runs, and executors take them and bring back the results. A result is stored as it
/// comes back, also while the driver is busy. Every method is safe from any thread.
class RunBoard {
 public:
  /// The request of a run that only tests whether the model still works. Its result is not stored.
  static constexpr Index kProbe = -1;
  static bool is_probe(const Chunk& chunk) { return chunk.parts[0].request == kProbe; }
  /// A batch, whose rows are the log's blocks from `first_block` on.
  struct Posting {
    Batch batch;
    Index first_block;
    std::vector<Index> points;  // their numbers in the log
  };

  RunBoard(ModelRuns& runs, SamplingMonitor& monitor, Index batch_size);

  // For executors. Each chunk that is taken must come back through `tell` or `fail`.

  /// About `size` runs; nothing if none is waiting.
  std::optional<Chunk> ask(Index size);
  /// The same, but it sleeps until there are some. Nothing once the board is closed.
  std::optional<Chunk> await(Index size);
  /// Runs that have no result go back on the board.
  void tell(Chunk chunk);
  /// Takes some results of a chunk that stays out.
  void tell_part(Chunk chunk);
  /// Ends the study with this error, in place of a chunk.
  void fail(std::exception_ptr error);
  /// The same from an executor that holds none.
  void raise(std::exception_ptr error);
  bool is_closed() const;
  const Strings& responses() const { return runs_.responses(); }

  // For the driver.

  void post(Posting posting, RunQueue lacking);
  /// It goes before all others, also while the board is held.
  void post_probe(Chunk chunk);
  /// While it is held, no run is handed out.
  void hold(bool held);
  /// Takes all the runs that are waiting off the board.
  std::vector<RunQueue::Gap> withdraw();
  /// The results since the last call.
  std::vector<Chunk> collect();
  /// Until there is a result or an error, for at most so long. Throws the error.
  void wait(double seconds);
  /// Hands out no more, and waits for the chunks that are out.
  void close();

  Index waiting() const;
  Index chunks_out() const;

 private:
  bool has_work() const {
    return !closed_ && !error_ && !monitor_.stopping && (probe_ || (!held_ && queue_.runs() > 0));
  }
  std::optional<Chunk> take(Index size, std::unique_lock<std::mutex>& lock);
  void accept(Chunk chunk, bool is_last);

  ModelRuns& runs_;
  SamplingMonitor& monitor_;
  Index batch_size_;
  mutable std::mutex mutex_;
  std::condition_variable posted_, returned_;
  std::map<Index, std::shared_ptr<const Posting>> postings_;  // by their first blocks
  RunQueue queue_;
  std::optional<Chunk> probe_;
  std::vector<Chunk> results_;
  Index out_ = 0;
  bool held_ = false, closed_ = false;
  std::exception_ptr error_;
};

}  // namespace simsurf

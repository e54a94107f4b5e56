#pragma once

#include <thread>

#include <simsurf/experiments/executors/executor.hpp>

namespace simsurf {

/// Rank 0's side of a study under MPI: the other ranks take chunks from its board.
class MpiExecutor : public Executor {
 public:
  /// `identity` must equal the other ranks'.
  MpiExecutor(RunBoard& board, std::string identity);
  MpiExecutor(const MpiExecutor&) = delete;
  MpiExecutor& operator=(const MpiExecutor&) = delete;
  ~MpiExecutor() override;

  /// Throws if another rank found its runs in doubt.
  void finish() override;

 private:
  Archive answer(const Archive& request, bool& last);

  RunBoard& board_;
  std::string identity_;
  std::exception_ptr parting_error_;
  std::thread server_;
};

/// Another rank's side: simulates for rank 0 until it is dismissed.
void help_rank_zero(const Simulator& simulator, const std::string& identity, const Path& workspace,
                    Index workers);

}  // namespace simsurf

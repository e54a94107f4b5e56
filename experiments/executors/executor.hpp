#pragma once

#include <simsurf/experiments/study/run_board.hpp>

namespace simsurf {

/// Makes the runs on a board for as long as it lives. The board must be closed before it goes.
class Executor {
 public:
  virtual ~Executor() = default;
  /// Once all runs are made. Throws if that shows something to be wrong.
  virtual void finish() {}
  /// From another thread, as the process is about to exit: ends whatever would outlive it.
  virtual void abandon() {}
};

}  // namespace simsurf

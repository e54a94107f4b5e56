#pragma once

#include <thread>

#include <simsurf/experiments/executors/executor.hpp>

namespace simsurf {

/// Threads of their own, so that one which waits for a program holds up no fit, and sleeps while it is idle.
class WorkerThreads {
 public:
  WorkerThreads() = default;
  WorkerThreads(const WorkerThreads&) = delete;
  WorkerThreads& operator=(const WorkerThreads&) = delete;
  ~WorkerThreads();

  /// `work` must not throw. Throws InputError if the system allows fewer.
  void start(Index count, const std::function<void()>& work);

 private:
  std::vector<std::thread> threads_;
};

/// Runs the simulator on this machine. Its chunks take `stretch` times as long as usual.
class LocalExecutor : public Executor {
 public:
  LocalExecutor(RunBoard& board, const Simulator& simulator, Index workers, Path workspace,
                double stretch = 1);

 private:
  void work();

  RunBoard& board_;
  const Simulator& simulator_;
  Path workspace_;
  double stretch_;
  WorkerThreads threads_;
};

}  // namespace simsurf

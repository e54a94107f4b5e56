#include <simsurf/experiments/executors/local.hpp>

namespace simsurf {

WorkerThreads::~WorkerThreads() {
  for (std::thread& thread : threads_) thread.join();
}

void WorkerThreads::start(Index count, const std::function<void()>& work) {
  try {
    while (std::ssize(threads_) < count) threads_.emplace_back(work);
  } catch (const std::system_error& error) {
    throw InputError("cannot start {} workers ({}); give --workers {} or fewer", count, error.what(),
                     std::max<std::size_t>(threads_.size() / 2, 1));
  }
}

LocalExecutor::LocalExecutor(RunBoard& board, const Simulator& simulator, Index workers, Path workspace,
                             double stretch)
    : board_(board), simulator_(simulator), workspace_(std::move(workspace)), stretch_(stretch) {
  try {
    threads_.start(workers, [this] { work(); });
  } catch (const InputError&) {
    board.close();
    throw;
  }
}

void LocalExecutor::work() {
  const Chunk::Manner manner{.workspace = workspace_.empty() ? nullptr : &workspace_, .stretch = stretch_};
  for (Index size = 1; std::optional<Chunk> chunk = board_.await(size);) {
    try {
      chunk->simulate(simulator_, std::ssize(board_.responses()), manner);
    } catch (...) {
      return board_.fail(std::current_exception());
    }
    size = chunk->next_size(stretch_);
    board_.tell(std::move(*chunk));
  }
}

}  // namespace simsurf

#pragma once

#include <chrono>
#include <functional>

#include <simsurf/core/table.hpp>

namespace simsurf {

/// Calls body(i) for each i below `count`, in parallel. While it waits, the caller takes on no unrelated
/// work.
void parallel_for(Index count, const std::function<void(Index)>& body);

/// Calls body(begin, end) for consecutive blocks. Their bounds do not depend on the number of threads, and so
/// neither does any rounding.
void parallel_blocks(Index count, Index block, const std::function<void(Index, Index)>& body);

/// Runs `work` on that many threads; 0 means one for each usable core.
void with_threads(Index threads, const std::function<void()>& work);
Index thread_count();

/// The cores that this process's affinity and control group allow it.
Index usable_cores();
/// The machine's memory in bytes, or this process's control group's limit if that is lower.
double machine_memory();

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

}  // namespace simsurf

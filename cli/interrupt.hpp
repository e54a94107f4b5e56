#pragma once

#include <functional>
#include <thread>

#include <simsurf/core/system/files.hpp>

namespace simsurf::cli {

/// While it lives, SIGINT or SIGTERM calls `last_words` on a thread of its own and then ends the process with
/// 128 + the signal. Nothing waits for the working threads, so even a long fit stops at once.
class InterruptWatch {
 public:
  explicit InterruptWatch(std::function<void()> last_words);
  InterruptWatch(const InterruptWatch&) = delete;
  InterruptWatch& operator=(const InterruptWatch&) = delete;
  ~InterruptWatch();

 private:
  Descriptor reader_, writer_;
  std::thread watcher_;
};

}  // namespace simsurf::cli

#pragma once

#include <ctime>

namespace simsurf {

/// Steady seconds, good to a few milliseconds, and cheap enough to read between the quickest runs.
inline double coarse_seconds() {
  timespec now{};
  ::clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
  return double(now.tv_sec) + 1e-9 * double(now.tv_nsec);
}

}  // namespace simsurf

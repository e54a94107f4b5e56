#pragma once

#include <atomic>

namespace simsurf {

// For a program, such as an interpreter, that has work of its own besides this library's.

/// Thrown out of work whose flag has been raised. It is no std::exception, so that nothing takes it for a
/// failure.
struct Interrupted {};

/// While it lives, this thread's parallel loops, and those that they start, throw Interrupted once the flag
/// is raised.
class Interruptible {
 public:
  explicit Interruptible(const std::atomic<bool>* flag);
  Interruptible(const Interruptible&) = delete;
  Interruptible& operator=(const Interruptible&) = delete;
  ~Interruptible();

  static const std::atomic<bool>* current();
  static void check();

 private:
  const std::atomic<bool>* outer_;
};

/// From now on the library leaves MPI to its host, so that each rank of the host does work of its own.
void become_guest();
bool is_guest();

/// The library holds OpenBLAS to one thread from when it is loaded. `release_blas` gives up one hold, and
/// with the last gives back the threads that there were.
void hold_blas();
void release_blas();

}  // namespace simsurf

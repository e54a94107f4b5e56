#include <mutex>
#include <utility>

#include <cblas.h>

#include <simsurf/core/system/guest.hpp>

namespace simsurf {
namespace {

thread_local const std::atomic<bool>* current_flag = nullptr;
std::atomic<bool> has_host = false;

std::mutex blas_mutex;
int blas_holds = 0, host_threads = 1;
// TBB provides the parallelism; threads inside OpenBLAS would fight it and change the rounding.
const bool held_from_the_start = (hold_blas(), true);

}  // namespace

Interruptible::Interruptible(const std::atomic<bool>* flag) : outer_(std::exchange(current_flag, flag)) {}
Interruptible::~Interruptible() { current_flag = outer_; }
const std::atomic<bool>* Interruptible::current() { return current_flag; }

void Interruptible::check() {
  if (current_flag != nullptr && *current_flag) throw Interrupted();
}

void become_guest() { has_host = true; }
bool is_guest() { return has_host; }

void hold_blas() {
  const std::lock_guard guard(blas_mutex);
  if (blas_holds++ > 0) return;
  host_threads = openblas_get_num_threads();
  openblas_set_num_threads(1);
}

void release_blas() {
  const std::lock_guard guard(blas_mutex);
  if (--blas_holds == 0) openblas_set_num_threads(host_threads);
}

}  // namespace simsurf

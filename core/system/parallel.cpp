#include <algorithm>
#include <cmath>

#include <sys/resource.h>
#include <tbb/global_control.h>
#include <tbb/info.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>
#include <unistd.h>

#include <simsurf/core/system/cgroup.hpp>
#include <simsurf/core/system/guest.hpp>
#include <simsurf/core/system/parallel.hpp>

namespace simsurf {
namespace {

const CgroupLimits& cgroup_limits() {
  static const CgroupLimits limits = CgroupLimits::read();
  return limits;
}

}  // namespace

Index usable_cores() {
  return Index(std::min(double(tbb::info::default_concurrency()), std::ceil(cgroup_limits().cores)));
}

void parallel_for(Index count, const std::function<void(Index)>& body) {
  Interruptible::check();
  if (count == 1) return body(0);
  const auto task = [&, flag = Interruptible::current()](Index i) {
    const Interruptible scope(flag);
    Interruptible::check();
    body(i);
  };
  // A context of its own: cancelled by a sibling's error, a loop would return with its results half made.
  tbb::task_group_context context(tbb::task_group_context::isolated);
  tbb::this_task_arena::isolate([&] { tbb::parallel_for(Index{0}, count, task, context); });
}

void parallel_blocks(Index count, Index block, const std::function<void(Index, Index)>& body) {
  parallel_for((count + block - 1) / block,
               [&](Index b) { body(b * block, std::min(count, (b + 1) * block)); });
}

void with_threads(Index threads, const std::function<void()>& work) {
  if (threads == 0 && thread_count() <= usable_cores()) return work();
  if (threads == 0) threads = usable_cores();
  const tbb::global_control control(tbb::global_control::max_allowed_parallelism, threads);
  tbb::task_arena(int(threads)).execute(work);
}

Index thread_count() { return tbb::this_task_arena::max_concurrency(); }

double machine_memory() {
  double bytes = double(::sysconf(_SC_PHYS_PAGES)) * double(::sysconf(_SC_PAGE_SIZE));
  bytes = std::min(bytes, cgroup_limits().bytes);
  if (rlimit limit{}; ::getrlimit(RLIMIT_AS, &limit) == 0) bytes = std::min(bytes, double(limit.rlim_cur));
  return bytes;
}

}  // namespace simsurf

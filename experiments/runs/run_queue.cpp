#include <simsurf/experiments/runs/run_queue.hpp>

namespace simsurf {

void RunQueue::push_back(const Gap& gap) {
  if (gap.last <= gap.first) return;
  gaps_.push_back(gap);
  runs_ += gap.last - gap.first;
}

void RunQueue::push_front(const Gap& gap) {
  gaps_.push_front(gap);
  runs_ += gap.last - gap.first;
}

void RunQueue::push_missing(const Gap& whole, std::span<const RunBook::Found> stored) {
  Index next = whole.first;
  for (const RunBook::Found& found : stored) {
    push_back({whole.request, next, found.first});
    next = found.first + found.count;
  }
  push_back({whole.request, next, whole.last});
}

std::vector<RunQueue::Gap> RunQueue::take(Index size, Index batch) {
  std::vector<Gap> taken;
  while (size > 0 && !gaps_.empty()) {
    Gap& gap = gaps_.front();
    // Near the end of a chunk, a point that does not fit waits for the next.
    if (!taken.empty() && gap.last - gap.first > 2 * size) break;
    const Index count = taken.empty() ? std::min(gap.last - gap.first, (size + batch - 1) / batch * batch)
                                      : gap.last - gap.first;
    taken.push_back({gap.request, gap.first, gap.first + count});
    size -= count;
    runs_ -= count;
    if ((gap.first += count) == gap.last) gaps_.pop_front();
  }
  return taken;
}

}  // namespace simsurf

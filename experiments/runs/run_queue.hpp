#pragma once

#include <deque>

#include <simsurf/experiments/runs/run_record.hpp>

namespace simsurf {

/// Runs that nobody has taken yet, in the order in which they should go. It has no lock of its own.
class RunQueue {
 public:
  /// A request's replications from `first` to `last` - 1.
  struct Gap {
    Index request, first, last;
  };

  void push_back(const Gap& gap);
  void push_front(const Gap& gap);
  /// Queues what lies between the stored runs of a request.
  void push_missing(const Gap& whole, std::span<const RunBook::Found> stored);
  /// About `size` runs. A point is split only at multiples of `batch`.
  std::vector<Gap> take(Index size, Index batch);
  Index runs() const { return runs_; }

 private:
  std::deque<Gap> gaps_;
  Index runs_ = 0;
};

}  // namespace simsurf

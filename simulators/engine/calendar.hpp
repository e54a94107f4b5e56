#pragma once

#include <cstdint>

#include <simsurf/core/table.hpp>

namespace simsurf {

/// The clock and the future events of a discrete-event simulation. Events at one time happen in the order in
/// which they were scheduled. Storage is reused, so a run allocates only while the calendar reaches a new
/// size.
template <class Event>
class Calendar {
 public:
  Calendar() { heap_.reserve(16); }

  double now() const { return now_; }
  bool empty() const { return heap_.empty(); }

  void schedule(double delay, Event event) {
    const Entry entry{now_ + delay, scheduled_++, event};
    std::size_t hole = heap_.size();
    heap_.push_back(entry);
    for (; hole > 0 && entry.before(heap_[(hole - 1) / 2]); hole = (hole - 1) / 2)
      heap_[hole] = heap_[(hole - 1) / 2];
    heap_[hole] = entry;
  }

  /// Moves the clock to the earliest event, and returns that.
  Event advance() {
    const Entry first = heap_.front(), last = heap_.back();
    heap_.pop_back();
    std::size_t hole = 0;
    for (std::size_t child = 1; child < heap_.size(); hole = child, child = 2 * child + 1) {
      if (child + 1 < heap_.size() && heap_[child + 1].before(heap_[child])) ++child;
      if (last.before(heap_[child])) break;
      heap_[hole] = heap_[child];
    }
    if (!heap_.empty()) heap_[hole] = last;
    now_ = first.time;
    return first.event;
  }

 private:
  struct Entry {
    double time;
    std::uint64_t order;
    Event event;

    bool before(const Entry& other) const {
      return time < other.time || (time == other.time && order < other.order);
    }
  };

  std::vector<Entry> heap_;
  double now_ = 0;
  std::uint64_t scheduled_ = 0;
};

}  // namespace simsurf

#pragma once

#include <algorithm>

#include <simsurf/core/table.hpp>

namespace simsurf {

/// A first-in, first-out queue on a ring, which allocates only when it outgrows its longest length so far.
template <class Item>
class Fifo {
 public:
  bool empty() const { return head_ == tail_; }
  Index size() const { return Index(tail_ - head_); }
  const Item& front() const { return ring_[head_ & mask_]; }
  /// From the front.
  const Item& operator[](Index place) const { return ring_[(head_ + std::size_t(place)) & mask_]; }
  Item pop() { return ring_[head_++ & mask_]; }

  void push(const Item& item) {
    if (tail_ - head_ > mask_) grow();
    ring_[tail_++ & mask_] = item;
  }

  /// Ahead of all the others.
  void push_front(const Item& item) {
    if (tail_ - head_ > mask_) grow();
    ring_[--head_ & mask_] = item;
  }

 private:
  [[gnu::noinline]] void grow() {
    // With the ring twice over, every item is where the longer mask looks for it.
    ring_.resize(2 * (mask_ + 1));
    std::copy_n(ring_.begin(), mask_ + 1, ring_.begin() + Index(mask_ + 1));
    mask_ = 2 * mask_ + 1;
  }

  std::vector<Item> ring_ = std::vector<Item>(64);
  std::size_t mask_ = 63, head_ = 0, tail_ = 0;
};

}  // namespace simsurf

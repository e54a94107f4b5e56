#pragma once

#include <bit>
#include <cstdint>
#include <stdexcept>
#include <vector>

namespace simsurf {

/// Names one scheduled event, so that it can be cancelled. The default names none.
struct Ticket {
  std::uint64_t number = ~std::uint64_t{0};
};

/// The clock and the future events of a discrete-event simulation. Events at one time happen in the order in
/// which they were scheduled. Storage is reused, so a run allocates only while the calendar reaches a new
/// size.
///
/// It is a tournament tree: each event has a slot, and each node the earliest below it. A change replays one
/// path, whose nodes are known in advance, so there is no branch for the processor to guess wrongly.
template <class Event>
class Calendar {
 public:
  double now() const { return now_; }
  bool empty() const { return pending_ == 0; }

  Ticket schedule(double delay, Event event) { return schedule_at(now_ + delay, std::move(event)); }

  /// The time must not be negative.
  Ticket schedule_at(double time, Event event) {
    std::size_t slot = spent_;
    if (slot == kNoSlot)
      slot = take_slot(std::move(event));
    else
      events_[slot] = std::move(event);
    spent_ = kNoSlot;
    ++pending_;
    const Ticket ticket{(scheduled_ += kSlots) | slot};
    replay(slot, Key(std::bit_cast<std::uint64_t>(time)) << 64 | ticket.number);
    return ticket;
  }

  /// False, and no harm, if the event has happened or been cancelled.
  bool cancel(Ticket ticket) {
    const std::size_t slot = ticket.number % kSlots;
    if (slot >= events_.size() || slot == spent_ || std::uint64_t(tree_[width_ + slot]) != ticket.number)
      return false;
    --pending_;
    release(slot);
    return true;
  }

  /// Of the earliest event, if there is one.
  double next_time() {
    tidy();
    return std::bit_cast<double>(std::uint64_t(tree_[1] >> 64));
  }

  /// Moves the clock to the earliest event, and returns that.
  Event advance() {
    now_ = next_time();
    --pending_;
    // Most events schedule another, which takes this slot with one replay instead of two.
    spent_ = std::uint64_t(tree_[1]) % kSlots;
    return events_[spent_];
  }

 private:
  /// The time's bits, which sort as the time does; then the order of scheduling; then the slot.
  __extension__ using Key = unsigned __int128;
  static constexpr Key kVacant = ~Key{0};
  static constexpr std::uint64_t kSlots = 1 << 24;
  static constexpr std::size_t kNoSlot = ~std::size_t{0};

  void replay(std::size_t slot, Key key) {
    Key* const tree = tree_.data();
    auto time = std::uint64_t(key >> 64), order = std::uint64_t(key);
    std::size_t node = width_ + slot;
    for (; node > 1; node /= 2) {
      const Key other = tree[node ^ 1];
      tree[node] = Key(time) << 64 | order;
      // A mask, since compilers would branch on a choice between two wide numbers.
      const std::uint64_t mask = -std::uint64_t(other < (Key(time) << 64 | order));
      time ^= (time ^ std::uint64_t(other >> 64)) & mask;
      order ^= (order ^ std::uint64_t(other)) & mask;
    }
    tree[1] = Key(time) << 64 | order;
  }

  void release(std::size_t slot) {
    replay(slot, kVacant);
    vacant_.push_back(std::uint32_t(slot));
  }

  void tidy() {
    if (spent_ != kNoSlot) release(spent_);
    spent_ = kNoSlot;
  }

  std::size_t take_slot(Event event) {
    if (vacant_.empty()) return add_slot(std::move(event));
    const std::size_t slot = vacant_.back();
    vacant_.pop_back();
    events_[slot] = std::move(event);
    return slot;
  }

  [[gnu::noinline]] std::size_t add_slot(Event event) {
    if (events_.size() + 1 == kSlots) throw std::length_error("over 16 million events are pending");
    if (events_.size() == width_) {
      std::vector<Key> wider(4 * width_, kVacant);
      for (std::size_t slot = 0; slot < width_; ++slot) wider[2 * width_ + slot] = tree_[width_ + slot];
      width_ *= 2;
      for (std::size_t node = width_ - 1; node > 0; --node)
        wider[node] = std::min(wider[2 * node], wider[2 * node + 1]);
      tree_ = std::move(wider);
    }
    events_.push_back(std::move(event));
    return events_.size() - 1;
  }

  std::size_t width_ = 1, spent_ = kNoSlot, pending_ = 0;
  std::vector<Key> tree_ = std::vector<Key>(2, kVacant);
  std::vector<Event> events_;
  std::vector<std::uint32_t> vacant_;
  double now_ = 0;
  std::uint64_t scheduled_ = 0;
};

}  // namespace simsurf

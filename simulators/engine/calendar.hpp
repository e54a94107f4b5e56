#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <limits>
#include <stdexcept>
#include <utility>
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
    const std::size_t slot = spent_ != kNoSlot ? std::exchange(spent_, kNoSlot) : take_slot(event);
    const Ticket ticket{(scheduled_ += kSlots) | slot};
    entries_[slot] = {time, ticket.number, std::move(event)};
    ++pending_;
    replay(slot, key_of(slot, time));
    return ticket;
  }

  /// False, and no harm, if the event has happened or been cancelled.
  bool cancel(Ticket ticket) {
    const std::size_t slot = ticket.number % kSlots;
    if (slot >= entries_.size() || slot == spent_ || entries_[slot].number != ticket.number) return false;
    --pending_;
    release(slot);
    return true;
  }

  /// Of the earliest event; NaN if there is none.
  double next_time() {
    return empty() ? std::numeric_limits<double>::quiet_NaN() : entries_[earliest()].time;
  }

  /// Moves the clock to the earliest event, and returns that.
  Event advance() {
    // Most events schedule another, which takes this slot with one replay instead of two.
    spent_ = earliest();
    --pending_;
    now_ = entries_[spent_].time;
    return entries_[spent_].event;
  }

 private:
  struct Entry {
    double time;
    /// Its ticket's, which grows with each event. In a vacant slot, the next vacant one.
    std::uint64_t number;
    Event event;
  };
  /// A time's bits, which sort as the time does, with the slot in place of the last few. So one comparison
  /// of words settles all but ties and near ties.
  using Key = std::uint64_t;
  static constexpr std::uint64_t kSlots = 1 << 24;
  static constexpr std::size_t kNoSlot = kSlots - 1;

  Key key_of(std::size_t slot, double time) const { return (std::bit_cast<Key>(time) & ~last_slot_) | slot; }
  /// After every time, and tied with no other.
  static Key vacant_key(std::size_t slot) { return ~Key{0} - slot * kSlots; }

  Key earlier(Key a, Key b, Key last_slot) const {
    if ((a ^ b) > last_slot) [[likely]]
      return std::min(a, b);
    const Entry &first = entries_[a & last_slot], &second = entries_[b & last_slot];
    return std::pair(first.time, first.number) < std::pair(second.time, second.number) ? a : b;
  }

  void replay(std::size_t slot, Key key) {
    Key* const tree = tree_.data();
    const Key last_slot = last_slot_;
    std::size_t node = last_slot + 1 + slot;
    do {
      tree[node] = key;
      key = earlier(key, tree[node ^ 1], last_slot);
    } while ((node /= 2) > 1);
    tree[1] = key;
  }

  void release(std::size_t slot) {
    entries_[slot].number = std::exchange(vacant_, slot);
    replay(slot, vacant_key(slot));
  }

  std::size_t earliest() {
    if (spent_ != kNoSlot) release(std::exchange(spent_, kNoSlot));
    return tree_[1] & last_slot_;
  }

  std::size_t take_slot(const Event& event) {
    if (vacant_ == kNoSlot) [[unlikely]]
      return add_slot(event);
    return std::exchange(vacant_, entries_[vacant_].number);
  }

  [[gnu::noinline]] std::size_t add_slot(Event event) {
    if (entries_.size() == kNoSlot) throw std::length_error("over 16 million events are pending");
    if (entries_.size() > last_slot_) {
      // No slot is vacant, and each key must give up one more bit.
      const std::size_t width = 2 * entries_.size();
      last_slot_ = width - 1;
      tree_.resize(2 * width);
      for (std::size_t slot = 0; slot < width; ++slot)
        tree_[width + slot] = slot < entries_.size() ? key_of(slot, entries_[slot].time) : vacant_key(slot);
      for (std::size_t node = width - 1; node > 0; --node)
        tree_[node] = earlier(tree_[2 * node], tree_[2 * node + 1], last_slot_);
    }
    entries_.push_back({0, 0, std::move(event)});
    return entries_.size() - 1;
  }

  std::size_t last_slot_ = 1, spent_ = kNoSlot, vacant_ = kNoSlot, pending_ = 0;
  std::vector<Key> tree_{0, vacant_key(1), vacant_key(0), vacant_key(1)};
  std::vector<Entry> entries_;
  double now_ = 0;
  std::uint64_t scheduled_ = 0;
};

}  // namespace simsurf

#pragma once

#include <simsurf/simulators/network/model.hpp>

namespace simsurf::network {

/// A distribution with its stream. Exponentials are drawn in blocks, where their logarithms overlap in the
/// processor instead of each holding up an event; the numbers are the same.
class Variates {
 public:
  Variates(const Distribution& distribution, Stream stream) : distribution_(&distribution), stream_(stream) {}

  double operator()() {
    if (next_ == kBlock) refill();
    return block_[next_++];
  }

 private:
  static constexpr int kBlock = 32;

  [[gnu::noinline]] void refill() {
    next_ = distribution_->is_exponential() ? 0 : kBlock - 1;
    if (next_ > 0) {
      block_[next_] = (*distribution_)(stream_);
      return;
    }
    Stream stream = stream_;
    const double mean = distribution_->mean();
    for (double& value : block_) value = mean * stream.exponential();
    stream_ = stream;
  }

  int next_ = kBlock;
  const Distribution* distribution_;
  Stream stream_;
  std::array<double, kBlock> block_{};
};

/// The times at which a class arrives.
class Arrivals {
 public:
  Arrivals(const CustomerClass& customer_class, Stream stream)
      : rates_(customer_class.rates.empty() ? nullptr : &customer_class.rates),
        gaps_(customer_class.interarrival, stream) {}

  /// Infinite if there are no more.
  double after(double now) { return rates_ == nullptr ? now + gaps_() : scheduled_after(now); }

 private:
  /// Spends a unit exponential against the rate, step by step.
  [[gnu::noinline]] double scheduled_after(double now) {
    if (rates_->highest() == 0) return kInfinity;
    for (double owed = gaps_();; ++step_) {
      const double rate = rates_->level_of(step_), end = rates_->time_of(step_ + 1);
      if (rate > 0 && now + owed / rate < end) return now + owed / rate;
      if (end == kInfinity) return end;
      owed = std::max(owed - rate * (end - now), 0.0);
      now = end;
    }
  }

  const Schedule* rates_;
  Index step_ = 0;
  Variates gaps_;
};

}  // namespace simsurf::network

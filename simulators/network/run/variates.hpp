#pragma once

#include <simsurf/simulators/network/model.hpp>

namespace simsurf::network {

/// A distribution with its stream. Variates are drawn in blocks, where their arithmetic overlaps in the
/// processor instead of each holding up an event; the numbers are the same.
class Variates {
 public:
  Variates(const Distribution& distribution, Stream stream) : distribution_(&distribution), stream_(stream) {}

  double operator()() {
    if (next_ == kBlock) [[unlikely]]
      refill();
    return block_[next_++];
  }

 private:
  static constexpr int kBlock = 32;

  [[gnu::noinline]] void refill() {
    // Costly ones start with few, since a short run may want no more.
    next_ = distribution_->is_exponential() ? 0 : kBlock - (refills_ = std::min(refills_ + 1, kBlock / 2));
    for (int k = next_; k < kBlock && next_ > 0; ++k) block_[k] = (*distribution_)(stream_);
    if (next_ > 0) return;
    Stream stream = stream_;
    const double mean = distribution_->mean();
    // In two passes, since a call among the draws would push the stream out of the registers.
    for (double& value : block_) value = stream.uniform();
    stream_ = stream;
    for (double& value : block_) value = -mean * std::log(value);
  }

  int next_ = kBlock, refills_ = 0;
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
    for (double owed = gaps_();;) {
      if (const double next = now + owed * mean_gap_; next < step_end_) return next;
      if (step_end_ == kInfinity || rates_->highest() == 0) return kInfinity;
      owed = std::max(owed - (step_end_ - now) / mean_gap_, 0.0);
      now = step_end_;
      mean_gap_ = 1 / rates_->level_of(step_);
      step_end_ = rates_->time_of(++step_);
    }
  }

  const Schedule* rates_;
  Index step_ = 0;  // the next
  double mean_gap_ = kInfinity, step_end_ = 0;
  Variates gaps_;
};

}  // namespace simsurf::network

#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>

#include <simsurf/core/table.hpp>

namespace simsurf {

/// A uniform random bit generator: xoshiro128++ (Blackman and Vigna 2021), whose 32-bit words suit SIMD
/// lanes.
class Stream {
 public:
  using result_type = std::uint32_t;
  using State = std::array<std::uint32_t, 4>;

  Stream(std::uint64_t low, std::uint64_t high)
      : state_{result_type(low), result_type(low >> 32), result_type(high), result_type(high >> 32) | 1U} {}

  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return ~result_type{0}; }

  result_type operator()() {
    auto& s = state_;
    const result_type result = std::rotl(s[0] + s[3], 7) + s[0];
    const result_type shifted = s[1] << 9;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = std::rotl(s[3], 11);
    return result;
  }

  // The variates below invert one word each, so common random numbers stay in step.

  /// Strictly between 0 and 1.
  double uniform() { return ((*this)() + 0.5) * 0x1p-32; }
  /// With mean 1.
  double exponential() { return -std::log(uniform()); }
  double normal();
  /// One of 0, ..., count - 1.
  Index below(Index count) { return Index(uniform() * double(count)); }

  const State& state() const { return state_; }

 private:
  State state_;
};

/// Keeps the streams of unrelated activities apart.
enum class Activity : std::uint8_t {
  simulation,
  design,
  prediction,
  reference,
  pilot,
  fitting,
  analysis,
  model,
  study,
  confirmation
};

/// Names the streams of one design point. The same address gives the same numbers whatever ran before.
class StreamAddress {
 public:
  /// In place of the design point, for common random numbers.
  static constexpr Index kAnyPoint = -1;

  explicit StreamAddress(std::uint64_t seed, Activity activity = Activity::simulation,
                         Index macro_replication = 0, Index point = kAnyPoint)
      : low_(seed), high_(~seed) {
    for (const Index part : {Index(activity), macro_replication, point}) absorb(part);
  }

  Stream stream(Index replication = 0, Index purpose = 0) const {
    StreamAddress address = *this;
    address.absorb(replication);
    address.absorb(purpose);
    return {address.low_, address.high_};
  }

 private:
  // The finaliser of SplitMix64 (Steele, Lea and Flood 2014).
  static constexpr std::uint64_t mix(std::uint64_t z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  void absorb(Index part) {
    const std::uint64_t low = mix(low_ + 0x9e3779b97f4a7c15 * (std::uint64_t(part) + 2));
    low_ = mix(high_ ^ (0xd1342543de82ef95 * (std::uint64_t(part) + 2)));
    high_ = low + std::rotl(low_, 29);
  }

  std::uint64_t low_;
  std::uint64_t high_;
};

/// A random order of 0, ..., count - 1.
std::vector<Index> permutation(Index count, Stream& stream);
/// At most `most` of 0, ..., count - 1, chosen at random, in increasing order.
std::vector<Index> sample(Index count, Index most, Stream stream);

}  // namespace simsurf

// Included once for each instruction set, as Highway requires: random variates in SIMD lanes.
// Highway's own Log, Exp and Sin fuse multiply-adds where they can, so their bits would depend on the
// processor.

#include <hwy/highway.h>

#include <simsurf/simulators/simulator.hpp>

HWY_BEFORE_NAMESPACE();
namespace simsurf::mg1::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::ScalableTag<float> kFloats;
constexpr hn::ScalableTag<std::uint32_t> kWords;
constexpr hn::ScalableTag<std::int32_t> kIntegers;
using Floats = hn::Vec<decltype(kFloats)>;
using Words = hn::Vec<decltype(kWords)>;
constexpr Index kLanes = hn::MaxLanes(kFloats);

/// Vectors that are worked on in turn, so that none waits for its own last result.
constexpr int kTogether = 4;

HWY_INLINE Floats all(double value) { return hn::Set(kFloats, float(value)); }

template <class... Rest>
HWY_INLINE Floats polynomial(Floats x, double first, Rest... rest) {
  if constexpr (sizeof...(rest) == 0)
    return all(first);
  else
    return all(first) + x * polynomial(x, rest...);
}

/// Replaces each x by -log(x / 2^31), to about 2e-7.
template <int kCount>
HWY_INLINE void take_negative_logs(Floats (&x)[kCount]) {
  // A Chebyshev fit of log(1 + f) / f for 1 + f between sqrt(1/2) and sqrt(2).
  constexpr std::array kSeries{0.999999968, -0.500003751, 0.33334606,  -0.24968907,
                               0.199133479, -0.172782061, 0.161262479, -0.0989535074};
  const auto root_half = hn::Set(kIntegers, 0x3f3504f3);
  Floats f[kCount], sum[kCount];
#pragma GCC unroll 8
  for (int k = 0; k < kCount; ++k) {
    const auto bits = hn::BitCast(kIntegers, x[k]) - root_half;
    x[k] = hn::ConvertTo(kFloats, hn::Set(kIntegers, 31) - hn::ShiftRight<23>(bits));
    f[k] = hn::BitCast(kFloats, (bits & hn::Set(kIntegers, 0x7fffff)) + root_half) - all(1);
    sum[k] = all(kSeries.back());
  }
#pragma GCC unroll 8
  for (int power = int(kSeries.size()) - 2; power >= 0; --power) {
#pragma GCC unroll 8
    for (int k = 0; k < kCount; ++k) sum[k] = all(kSeries[power]) + f[k] * sum[k];
  }
#pragma GCC unroll 8
  for (int k = 0; k < kCount; ++k) x[k] = x[k] * all(0.6931471805599453) - f[k] * sum[k];
}

HWY_INLINE Floats negative_log(Floats x) {
  Floats one[1]{x};
  take_negative_logs(one);
  return one[0];
}

HWY_INLINE Floats exponentiate(Floats x) {
  const auto power = hn::NearestInt(x * all(1.4426950408889634));
  const Floats r = x - hn::ConvertTo(kFloats, power) * all(0.6931471805599453);
  const Floats small = polynomial(r, 1, 1, 1. / 2, 1. / 6, 1. / 24, 1. / 120, 1. / 720, 1. / 5040);
  return hn::BitCast(kFloats, hn::BitCast(kIntegers, small) + hn::ShiftLeft<23>(power));
}

/// A Stream in each lane.
class Streams {
 public:
  explicit HWY_INLINE Streams(const std::array<Stream::State, kLanes>& states) {
    for (int word = 0; word < 4; ++word) {
      HWY_ALIGN std::uint32_t lanes[kLanes];
      for (Index lane = 0; lane < kLanes; ++lane) lanes[lane] = states[lane][word];
      s_[word] = hn::Load(kWords, lanes);
    }
  }

  HWY_INLINE Words next() {
    const Words result = hn::RotateRight<25>(s_[0] + s_[3]) + s_[0];
    const Words shifted = hn::ShiftLeft<9>(s_[1]);
    s_[2] = s_[2] ^ s_[0];
    s_[3] = s_[3] ^ s_[1];
    s_[1] = s_[1] ^ s_[2];
    s_[0] = s_[0] ^ s_[3];
    s_[2] = s_[2] ^ shifted;
    s_[3] = hn::RotateRight<21>(s_[3]);
    return result;
  }

  HWY_INLINE Floats uniform() { return odd_integer() * all(0x1p-31); }
  HWY_INLINE Floats exponential() { return negative_log(odd_integer()); }

  /// The same numbers as from calls of exponential(), sooner.
  template <int kCount>
  HWY_INLINE void exponentials(Floats (&x)[kCount]) {
#pragma GCC unroll 8
    for (int k = 0; k < kCount; ++k) x[k] = odd_integer();
    take_negative_logs(x);
  }

  /// Box and Muller's method.
  HWY_INLINE Floats normal() {
    const Floats radius = hn::Sqrt(exponential() * all(2));
    const Floats angle = (uniform() - all(0.5)) * all(3.141592653589793);
    return radius * angle *
           polynomial(angle * angle, 1, -1. / 6, 1. / 120, -1. / 5040, 1. / 362880, -1. / 39916800);
  }

 private:
  HWY_INLINE Floats odd_integer() {
    return hn::ConvertTo(kFloats, hn::BitCast(kIntegers, hn::ShiftRight<1>(next()) | hn::Set(kWords, 1)));
  }

  Words s_[4];
};

/// The streams of consecutive replications.
HWY_INLINE Streams open_streams(const Replication& first, Index purpose) {
  std::array<Stream::State, kLanes> states{};
  for (Index lane = 0; lane < kLanes; ++lane)
    states[lane] = first.address.stream(first.index + lane, purpose).state();
  return Streams(states);
}

/// GCC leaves this out after calls that pass vectors, and the thread's scalar code then runs at half speed.
HWY_INLINE void leave_lanes() {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
  _mm256_zeroupper();
#endif
}

}  // namespace simsurf::mg1::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

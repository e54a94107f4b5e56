#include <algorithm>

#include <simsurf/simulators/queues/mg1_run.hpp>

// Vectors of unknown size cannot be class members.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simsurf/simulators/queues/mg1_simd.cpp"
#include <hwy/foreach_target.h>

#include <simsurf/simulators/queues/variates-inl.hpp>

HWY_BEFORE_NAMESPACE();
namespace simsurf::mg1::HWY_NAMESPACE {

/// Turns random words into the mean service times of the products that they choose.
class ProductTable {
 public:
  ProductTable(const std::vector<std::uint32_t>& cuts, const std::vector<double>& means)
      : count_(std::ssize(cuts)), means_(means.begin(), means.end()) {
    // Signed, because AVX2 has no unsigned comparison.
    cuts_.reserve(cuts.size());
    for (const std::uint32_t cut : cuts) cuts_.push_back(std::int32_t(cut ^ kSign));
    guided_ = count_ > kShortScan && make_guide(cuts);
  }

  /// A vector of means from each of `kCount` vectors of words, which share each load of the table.
  template <int kCount>
  HWY_INLINE void choose(const std::uint32_t* HWY_RESTRICT words, float* HWY_RESTRICT means) const {
    if (guided_) {
      const float* listed = means_.data();
      // Volatile, or the compiler gathers the means into vectors, in the units that the logarithms need.
      volatile float* chosen = means;
#pragma GCC unroll 32
      for (Index i = 0; i < kCount * kLanes; ++i)
        chosen[i] = listed[(guide_[words[i] >> kBucketBits] + words[i]) >> kBucketBits];
      return;
    }
    hn::Vec<decltype(kIntegers)> signed_words[kCount];
    Floats chosen[kCount];
#pragma GCC unroll 4
    for (int k = 0; k < kCount; ++k) {
      signed_words[k] = hn::BitCast(kIntegers, hn::Load(kWords, words + k * kLanes) ^ hn::Set(kWords, kSign));
      chosen[k] = count_ > kLongestScan ? bisect(signed_words[k]) : hn::Set(kFloats, means_[0]);
    }
    for (Index i = 0; i < count_ && count_ <= kLongestScan; ++i) {
      const auto cut = hn::Set(kIntegers, cuts_[i]);
      const Floats mean = hn::Set(kFloats, means_[i + 1]);
#pragma GCC unroll 4
      for (int k = 0; k < kCount; ++k)
        chosen[k] = hn::IfThenElse(hn::RebindMask(kFloats, signed_words[k] > cut), mean, chosen[k]);
    }
#pragma GCC unroll 4
    for (int k = 0; k < kCount; ++k) hn::Store(chosen[k], kFloats, means + k * kLanes);
  }

 private:
  static constexpr std::uint32_t kSign = 0x80000000;
  // A scan costs by the cut, and the guide by the lane.
  static constexpr Index kShortScan = 3 * kLanes / 2;
  // Gathers are so slow that a plain scan beats a bisection up to here.
  static constexpr Index kLongestScan = 256;
  static constexpr int kBucketBits = 24;
  static constexpr std::uint32_t kBuckets = 1U << (32 - kBucketBits), kBucketWidth = 1U << kBucketBits;

  /// A word's top bits name a bucket. Adding the bucket's entry puts the product there instead, with a carry
  /// if the word is above the bucket's cut. That fails if a bucket has two cuts.
  bool make_guide(const std::vector<std::uint32_t>& cuts) {
    if (cuts.size() >= kBuckets) return false;
    std::uint32_t below = 0;
    for (std::uint32_t bucket = 0; bucket < kBuckets; ++bucket) {
      guide_[bucket] = (below - bucket) << kBucketBits;
      if (below < cuts.size() && cuts[below] >> kBucketBits == bucket)
        guide_[bucket] += kBucketWidth - 1 - cuts[below++] % kBucketWidth;
    }
    return below == cuts.size();
  }

  HWY_INLINE Floats bisect(hn::Vec<decltype(kIntegers)> word) const {
    auto first = hn::Zero(kIntegers);
    for (auto count = std::int32_t(count_ + 1); count > 1; count -= count / 2) {
      const auto cut = hn::GatherIndex(kIntegers, cuts_.data() + count / 2 - 1, first);
      first = first + hn::IfThenElseZero(word > cut, hn::Set(kIntegers, count / 2));
    }
    return hn::GatherIndex(kFloats, means_.data(), first);
  }

  Index count_;
  std::vector<std::int32_t> cuts_;
  std::vector<float> means_;
  std::array<std::uint32_t, kBuckets> guide_{};
  bool guided_ = false;
};

HWY_INLINE Floats unit_service(const ServiceLaw& law, Streams& streams, bool size_biased) {
  if (law.family == ServiceLaw::Family::deterministic) return all(1);
  if (law.family == ServiceLaw::Family::lognormal)
    return exponentiate(all(law.log_sd) * streams.normal() +
                        all((size_biased ? 0.5 : -0.5) * square(law.log_sd)));
  Floats sum = streams.exponential();
  for (Index phase = size_biased ? 0 : 1; phase < law.phases; ++phase) sum = sum + streams.exponential();
  return law.phases == 1 ? sum : sum * all(1 / double(law.phases));
}

Floats steady_state_wait(const Queue& queue, const ProductTable& in_service, const Replication& first) {
  std::array<Stream::State, kLanes> states{};
  HWY_ALIGN float counts[kLanes];
  Index most = 0;
  for (Index lane = 0; lane < kLanes; ++lane) {
    Stream start = first.address.stream(first.index + lane, kStart);
    const Index count = queue.residual_count(start);
    counts[lane] = float(count);
    most = std::max(most, count);
    states[lane] = start.state();
  }
  Streams start(states);
  Floats wait = all(0);
  for (Index term = 0; term < most; ++term) {
    HWY_ALIGN std::uint32_t words[kLanes];
    HWY_ALIGN float means[kLanes];
    hn::Store(start.next(), kWords, words);
    in_service.choose<1>(words, means);
    const Floats fraction = start.uniform();
    const Floats residual = hn::Load(kFloats, means) * fraction * unit_service(queue.law, start, true);
    wait = wait + hn::IfThenElseZero(all(double(term)) < hn::Load(kFloats, counts), residual);
  }
  return wait;
}

template <bool kExponential>
void run_lanes(const Queue& queue, const ProductTable& arriving, const Replication& first, Floats wait,
               std::array<double, kLanes>& totals) {
  // Sums stay in single precision only for a block.
  constexpr Index kBlock = 64;
  Streams arrivals = open_streams(first, kArrivals), products = open_streams(first, kProducts),
          services = open_streams(first, kServices);
  const Floats mean_gap = all(1 / queue.rho);
  const ServiceLaw law = queue.law;
  for (Index left = first.run_length; left > 0; left -= kBlock) {
    // A pass for each stream, since AVX2 has too few registers for all three.
    const Index count = std::min(left, kBlock);
    HWY_ALIGN std::uint32_t words[kBlock * kLanes];
    HWY_ALIGN float means[kBlock * kLanes];
    Floats gaps[kBlock / kTogether][kTogether];
    for (Index c = 0; c < count; c += kTogether) {
#pragma GCC unroll 4
      for (int k = 0; k < kTogether; ++k) hn::Store(products.next(), kWords, words + (c + k) * kLanes);
    }
    for (Index c = 0; c < count; c += kTogether) {
      arrivals.exponentials(gaps[c / kTogether]);
      arriving.choose<kTogether>(words + c * kLanes, means + c * kLanes);
    }
    Floats sum = all(0);
    for (Index c = 0; c < count; c += kTogether) {
      Floats units[kTogether];
      if (kExponential) services.exponentials(units);
#pragma GCC unroll 4
      for (int k = 0; k < kTogether; ++k) {
        if (c + k == count) break;
        const Floats unit = kExponential ? units[k] : unit_service(law, services, false);
        const Floats service = hn::Load(kFloats, means + (c + k) * kLanes) * unit;
        sum = sum + wait;
        wait = hn::Max(wait + (service - gaps[c / kTogether][k] * mean_gap), all(0));
      }
    }
    HWY_ALIGN float sums[kLanes];
    hn::Store(sum, kFloats, sums);
    for (Index lane = 0; lane < kLanes; ++lane) totals[lane] += sums[lane];
  }
}

void run_batch(const Queue& queue, Replication first, std::span<double> waits) {
  const ProductTable arriving(queue.arrival_cuts, queue.means), in_service(queue.service_cuts, queue.means);
  const bool is_exponential = queue.law.family == ServiceLaw::Family::erlang && queue.law.phases == 1;
  for (Index done = 0; done < std::ssize(waits); done += kLanes, first.index += kLanes) {
    std::array<double, kLanes> totals{};
    (is_exponential ? run_lanes<true> : run_lanes<false>)(queue, arriving, first,
                                                          steady_state_wait(queue, in_service, first),
                                                          totals);
    for (Index lane = 0; lane < std::min(kLanes, std::ssize(waits) - done); ++lane)
      waits[done + lane] = totals[lane] / double(first.run_length);
  }
  leave_lanes();
}

}  // namespace simsurf::mg1::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace simsurf::mg1 {

HWY_EXPORT(run_batch);

void mean_waits(const Queue& queue, const Replication& first, std::span<double> waits) {
  HWY_DYNAMIC_DISPATCH(run_batch)(queue, first, waits);
}

}  // namespace simsurf::mg1
#endif

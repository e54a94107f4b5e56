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
  }

  /// Several words at a time share each load of the table.
  template <int kCount>
  HWY_INLINE void choose(Streams& streams, Floats (&means)[kCount]) const {
    hn::Vec<decltype(kIntegers)> words[kCount];
    Floats chosen[kCount];  // `means` might alias the table, so it would not stay in registers
#pragma GCC unroll 4
    for (int k = 0; k < kCount; ++k) {
      words[k] = hn::BitCast(kIntegers, streams.next() ^ hn::Set(kWords, kSign));
      chosen[k] = count_ > kLongestScan ? bisect(words[k]) : hn::Set(kFloats, means_[0]);
    }
    for (Index i = 0; i < count_ && count_ <= kLongestScan; ++i) {
      const auto cut = hn::Set(kIntegers, cuts_[i]);
      const Floats mean = hn::Set(kFloats, means_[i + 1]);
#pragma GCC unroll 4
      for (int k = 0; k < kCount; ++k)
        chosen[k] = hn::IfThenElse(hn::RebindMask(kFloats, words[k] > cut), mean, chosen[k]);
    }
#pragma GCC unroll 4
    for (int k = 0; k < kCount; ++k) means[k] = chosen[k];
  }

 private:
  static constexpr std::uint32_t kSign = 0x80000000;
  // Gathers are so slow that a plain scan wins up to here.
  static constexpr Index kLongestScan = 256;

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

HWY_INLINE Streams open_streams(const Replication& first, Purpose purpose) {
  std::array<Stream::State, kLanes> states{};
  for (Index lane = 0; lane < kLanes; ++lane)
    states[lane] = first.address.stream(first.index + lane, purpose).state();
  return Streams(states);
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
    Floats mean[1];
    in_service.choose(start, mean);
    const Floats fraction = start.uniform();
    const Floats residual = mean[0] * fraction * unit_service(queue.law, start, true);
    wait = wait + hn::IfThenElseZero(all(double(term)) < hn::Load(kFloats, counts), residual);
  }
  return wait;
}

void run_lanes(const Queue& queue, const ProductTable& arriving, const Replication& first, Floats wait,
               std::array<double, kLanes>& totals) {
  // Sums stay in single precision only for a block.
  constexpr Index kBlock = 64;
  constexpr int kTogether = 4;
  Streams arrivals = open_streams(first, kArrivals), products = open_streams(first, kProducts),
          services = open_streams(first, kServices);
  const Floats mean_gap = all(1 / queue.rho);
  const ServiceLaw law = queue.law;
  for (Index left = first.run_length; left > 0; left -= kBlock) {
    const Index count = std::min(left, kBlock);
    Floats means[kBlock / kTogether][kTogether];
    for (Index c = 0; c < count; c += kTogether) arriving.choose(products, means[c / kTogether]);
    Floats sum = all(0);
    for (Index c = 0; c < count; ++c) {
      const Floats service = means[c / kTogether][c % kTogether] * unit_service(law, services, false);
      sum = sum + wait;
      wait = hn::Max(wait + (service - arrivals.exponential() * mean_gap), all(0));
    }
    HWY_ALIGN float sums[kLanes];
    hn::Store(sum, kFloats, sums);
    for (Index lane = 0; lane < kLanes; ++lane) totals[lane] += sums[lane];
  }
}

void run_batch(const Queue& queue, Replication first, std::span<double> waits) {
  const ProductTable arriving(queue.arrival_cuts, queue.means), in_service(queue.service_cuts, queue.means);
  for (Index done = 0; done < std::ssize(waits); done += kLanes, first.index += kLanes) {
    std::array<double, kLanes> totals{};
    run_lanes(queue, arriving, first, steady_state_wait(queue, in_service, first), totals);
    for (Index lane = 0; lane < std::min(kLanes, std::ssize(waits) - done); ++lane)
      waits[done + lane] = totals[lane] / double(first.run_length);
  }
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
  // GCC leaves this out after calls that pass vectors, and the thread's scalar code then runs at half speed.
  _mm256_zeroupper();
#endif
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

#include <algorithm>

#include <simsurf/simulators/queues/jackson_loop.hpp>

// Vectors of unknown size cannot be class members.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simsurf/simulators/queues/jackson_simd.cpp"
#include <hwy/foreach_target.h>

#include <simsurf/simulators/queues/variates-inl.hpp>

HWY_BEFORE_NAMESPACE();
namespace simsurf::jackson::HWY_NAMESPACE {

using namespace mg1::HWY_NAMESPACE;

/// Jobs for a run in each lane. Every job takes six words, so common random numbers stay in step.
struct DrawnJobs {
  HWY_ALIGN float times[Jobs::kMost][Jobs::kTimes][kLanes];
  HWY_ALIGN std::uint32_t further_station[Jobs::kMost][kLanes];
};

HWY_INLINE void draw_jobs(const Loop& loop, Streams& streams, Index count, DrawnJobs& HWY_RESTRICT jobs) {
  // Signed, because AVX2 has no unsigned comparison.
  constexpr std::uint32_t kSign = 0x80000000;
  for (Index k = 0; k < count; ++k) {
    const auto word = hn::BitCast(kIntegers, streams.next() ^ hn::Set(kWords, kSign));
    Floats times[Jobs::kTimes];
    streams.exponentials(times);
    auto station = hn::Zero(kIntegers);
    Floats further_mean = all(loop.mean_service[0]);
#pragma GCC unroll 3
    for (int j = 0; j < kStations; ++j) {
      const auto beyond = word > hn::Set(kIntegers, std::int32_t(loop.cuts[j] ^ kSign));
      station = station - hn::VecFromMask(kIntegers, beyond);
      if (j + 1 < kStations)
        further_mean =
            hn::IfThenElse(hn::RebindMask(kFloats, beyond), all(loop.mean_service[j + 1]), further_mean);
      hn::Store(times[j] * all(loop.mean_service[j]), kFloats, jobs.times[k][j]);
    }
    hn::Store(times[Jobs::kFurtherService] * further_mean, kFloats, jobs.times[k][Jobs::kFurtherService]);
    hn::Store(times[Jobs::kGapAfter], kFloats, jobs.times[k][Jobs::kGapAfter]);
    hn::Store(hn::BitCast(kWords, station), kWords, jobs.further_station[k]);
  }
}

void run_loops(const Loop& loop, Replication first, std::span<PerStation> sojourns) {
  // How many more jobs a run needs after its measured ones is not known ahead.
  constexpr Index kFewestDrawn = 16;
  std::array<LoopRun, kLanes> runs;
  DrawnJobs jobs;
  for (Index done = 0; done < std::ssize(sojourns); done += kLanes, first.index += kLanes) {
    const Index used = std::min(kLanes, std::ssize(sojourns) - done);
    std::array<bool, kLanes> going{};
    for (Index lane = 0; lane < used; ++lane) {
      runs[lane].start(loop, {first.address, first.index + lane, first.run_length});
      going[lane] = true;
    }
    Streams streams = open_streams(first, 0);
    for (Index drawn = 0; std::count(going.begin(), going.end(), true) > 0;) {
      const Index count = std::clamp(first.run_length - drawn + kFewestDrawn, kFewestDrawn, Jobs::kMost);
      draw_jobs(loop, streams, count, jobs);
      drawn += count;
      leave_lanes();
      for (Index lane = 0; lane < used; ++lane)
        going[lane] =
            going[lane] &&
            runs[lane].admit({&jobs.times[0][0][lane], &jobs.further_station[0][lane], kLanes}, count);
    }
    for (Index lane = 0; lane < used; ++lane) sojourns[done + lane] = runs[lane].mean_sojourns(loop);
  }
  leave_lanes();
}

}  // namespace simsurf::jackson::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace simsurf::jackson {

HWY_EXPORT(run_loops);

std::vector<PerStation> loop_sojourns(const Loop& loop, Replication first, Index count) {
  std::vector<PerStation> sojourns(count);
  HWY_DYNAMIC_DISPATCH(run_loops)(loop, first, sojourns);
  return sojourns;
}

}  // namespace simsurf::jackson
#endif

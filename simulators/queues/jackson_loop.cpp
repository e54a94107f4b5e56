#include <algorithm>
#include <cstring>

#include <boost/random/exponential_distribution.hpp>

#include <simsurf/simulators/queues/jackson_loop.hpp>
#include <simsurf/simulators/queues/product_mix.hpp>

namespace simsurf::jackson {
namespace {

/// The jobs that the first arrival finds have streams of their own, so that later jobs keep their random
/// numbers when there are more or fewer of those.
constexpr Index kFoundAtStation = 1, kFoundOnward = kFoundAtStation + kStations;

double quick_exponential(Stream& stream) { return boost::random::exponential_distribution<double>()(stream); }

}  // namespace

bool is_loop(const Routes& routes) {
  for (const Routes::Route& route : routes.routes) {
    const Routes::Stage* stages = &routes.stages[route.first_stage];
    for (int j = 0; j < kStations; ++j)
      if (stages[j].station != j || (stages[j].last && j + 1 < kStations)) return false;
    if (!stages[kStations - 1].last && !stages[kStations].last) return false;
  }
  return true;
}

Loop as_loop(const Network& network) {
  Loop loop{1 / network.arrival_rate};
  std::array<double, kStations + 1> shares{};
  shares.back() = 1;
  for (int j = 0; j < kStations; ++j) {
    loop.mean_service[j] = network.arrival_rate / network.rates[j];
    shares[j] = loop.returning[j] = std::max(network.flows[j] / network.arrival_rate - 1, 0.0);
    shares.back() = std::max(shares.back() - shares[j], 0.0);
  }
  std::copy_n(inversion_cuts(shares).begin(), kStations, loop.cuts.begin());
  return loop;
}

inline void LoopRun::Station::serve_returns_before(double time) {
  for (; next->time < time; ++next) {
    free_at = std::max(free_at, next->time) + next->service;
    total += (free_at - next->time) * next->measured;
  }
}

inline double LoopRun::Station::pass(double time, double service, double measured) {
  serve_returns_before(time);
  free_at = std::max(free_at, time) + service;
  total += (free_at - time) * measured;
  return free_at;
}

inline void LoopRun::expect(std::size_t station, const Return& visit) {
  Return* end = ends_[station]++;
  end[0] = visit;
  end[1].time = kInfinity;
}

void LoopRun::make_room(Index count) {
  for (int j = 0; j <= kStations; ++j) {
    std::vector<Return>& list = returns_[j];
    const Index waiting = j < kStations ? ends_[j] - stations_[j].next : 0;
    if (waiting > 0) std::memmove(list.data(), stations_[j].next, waiting * sizeof(Return));
    if (std::ssize(list) <= waiting + count) list.resize(2 * (waiting + count) + 1);
    ends_[j] = &list[waiting];
    ends_[j]->time = kInfinity;
    if (j < kStations) stations_[j].next = list.data();
  }
}

void LoopRun::start(const Loop& loop, const Replication& replication) {
  stations_ = {};
  ends_ = {};
  length_ = replication.run_length;
  admitted_ = 0;
  now_ = last_measured_return_ = 0;
  Index onward_jobs = 0;
  for (int j = 0; j < kStations; ++j) {
    Stream stream = replication.stream(kFoundAtStation + j);
    const double visits = 1 + loop.returning[j];
    const auto count = Index(stream.exponential() / -std::log(visits * loop.mean_service[j]));
    std::vector<double>& leaving = found_[j];
    leaving.resize(count);
    Index first_passes = 0;
    for (Index k = 0; k < count; ++k) {
      leaving[first_passes] = stations_[j].free_at += quick_exponential(stream) * loop.mean_service[j];
      first_passes += stream.uniform() * visits < 1 ? 1 : 0;
    }
    leaving.resize(first_passes);
    onward_jobs += first_passes;
  }
  make_room(onward_jobs);
  // Those at the last station are furthest ahead.
  for (int j = kStations - 1; j >= 0; --j) {
    Stream stream = replication.stream(kFoundOnward + j);
    for (double time : found_[j]) {
      for (int later = j + 1; later < kStations; ++later)
        time = stations_[later].pass(time, quick_exponential(stream) * loop.mean_service[later], 0);
      const std::uint32_t word = stream();
      const int further = int(word > loop.cuts[0]) + int(word > loop.cuts[1]) + int(word > loop.cuts[2]);
      const double mean = loop.mean_service[std::min(further, kStations - 1)];
      expect(further, {time, float(quick_exponential(stream) * mean), 0});
    }
  }
}

template <bool kMeasured>
Index LoopRun::admit_some(const Jobs& jobs, Index begin, Index end) {
  constexpr float kWeight = kMeasured ? 1 : 0;
  // Copies, which stay in registers.
  auto [first, second, third] = stations_;
  const auto [all_times, further_station, stride] = jobs;
  double now = now_;
  Index k = begin;
  for (; k < end && (kMeasured || now <= last_measured_return_); ++k) {
    const float* times = all_times + k * Jobs::kTimes * stride;
    double time = first.pass(now, times[0], kWeight);
    time = second.pass(time, times[stride], kWeight);
    time = third.pass(time, times[2 * stride], kWeight);
    expect(further_station[k * stride], {time, times[Jobs::kFurtherService * stride], kWeight});
    now += times[Jobs::kGapAfter * stride];
  }
  stations_ = {first, second, third};
  now_ = now;
  if (kMeasured && k > begin) last_measured_return_ = third.free_at;
  return k;
}

bool LoopRun::admit(const Jobs& jobs, Index count) {
  make_room(count);
  const Index measured = admit_some<true>(jobs, 0, std::clamp<Index>(length_ - admitted_, 0, count));
  // Later jobs matter as long as they can come before a measured job's further visit.
  admitted_ += admit_some<false>(jobs, measured, count);
  if (admitted_ < length_ || now_ <= last_measured_return_) return true;
  for (Station& station : stations_) station.serve_returns_before(now_);
  return false;
}

PerStation LoopRun::mean_sojourns(const Loop& loop) const {
  PerStation sojourns{};
  for (int j = 0; j < kStations; ++j)
    sojourns[j] = stations_[j].total * loop.time_unit / ((1 + loop.returning[j]) * double(length_));
  return sojourns;
}

}  // namespace simsurf::jackson

#pragma once

#include <simsurf/simulators/queues/jackson_run.hpp>

namespace simsurf::jackson {

/// A network in which every job passes the stations in order, and then makes at most one more visit, as by
/// default. No job overtakes another on its first pass, so jobs can be simulated whole, one after another.
struct Loop {
  double time_unit = 1;       // the mean time between arrivals
  PerStation mean_service{};  // in that unit
  PerStation returning{};     // the share of the jobs whose further visit is to each station
  /// A random word chooses that station by the number of these below it; three mean no further visit.
  std::array<std::uint32_t, kStations> cuts{};
};

bool is_loop(const Routes& routes);
Loop as_loop(const Network& network);

/// As mean_sojourns, and with the same distribution, from other random numbers.
std::vector<PerStation> loop_sojourns(const Loop& loop, Replication first, Index count);

/// The random part of some consecutive jobs of one run, which are `stride` entries apart in each array.
struct Jobs {
  static constexpr Index kMost = 64;
  /// The times of each job: its services on the first pass, then these.
  static constexpr Index kFurtherService = kStations, kGapAfter = kStations + 1, kTimes = kStations + 2;

  const float* times;
  const std::uint32_t* further_station;
  Index stride;
};

/// One replication of a Loop.
class LoopRun {
 public:
  /// Draws the steady state that the first arrival finds.
  void start(const Loop& loop, const Replication& replication);
  /// Admits up to `count` more jobs, at most Jobs::kMost. Returns whether the run needs more.
  bool admit(const Jobs& jobs, Index count);
  PerStation mean_sojourns(const Loop& loop) const;

 private:
  /// A further visit, whose time of arrival is known before the station has reached it.
  struct Return {
    double time;
    float service;
    float measured;  // 0 or 1
  };
  struct Station {
    double free_at = 0, total = 0;
    const Return* next = nullptr;  // in order of time, and followed by one that never comes

    void serve_returns_before(double time);
    /// Gives the time at which a job on its first pass leaves.
    double pass(double time, double service, double measured);
  };

  void make_room(Index count);
  void expect(std::size_t station, const Return& visit);
  template <bool kMeasured>
  Index admit_some(const Jobs& jobs, Index begin, Index end);

  std::array<Station, kStations> stations_;
  // The last list takes the jobs that leave, which are too random for a branch.
  std::array<std::vector<Return>, kStations + 1> returns_;
  std::array<Return*, kStations + 1> ends_{};
  std::array<std::vector<double>, kStations> found_;  // when the jobs found on their first pass leave
  Index length_ = 0, admitted_ = 0;
  double now_ = 0, last_measured_return_ = 0;
};

}  // namespace simsurf::jackson

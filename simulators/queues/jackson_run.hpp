#pragma once

#include <array>

#include <simsurf/simulators/simulator.hpp>

namespace simsurf::jackson {

inline constexpr int kStations = 3;
using PerStation = std::array<double, kStations>;

/// Every way through the network, as chains of stages. A stage is one visit of one route.
struct Routes {
  struct Stage {
    std::int32_t station;
    bool last;
  };
  struct Route {
    Index product;
    double probability;  // given the product
    std::int32_t first_stage;
  };

  /// A product goes round the stations in order until its visits are used up. A fraction of a visit is the
  /// chance of one more.
  explicit Routes(const std::vector<PerStation>& visits);

  std::vector<Stage> stages;
  std::vector<Route> routes;
};

/// The network at one design point.
struct Network {
  Network(const Routes& all_routes, Point mix, double total_rate, PerStation service_rates);

  const Routes& routes;
  double arrival_rate;
  PerStation rates;
  PerStation flows{};
  std::vector<std::uint32_t> route_cuts;
  /// For each station, the stages that it serves, and the cuts that choose one in proportion to its flow.
  std::array<std::vector<std::int32_t>, kStations> stages_at;
  std::array<std::vector<std::uint32_t>, kStations> stage_cuts;
};

/// Each station's mean sojourn for one visit, in `count` replications. A run starts from the product-form
/// state and follows `run_length` arrivals to their end, and the totals are divided by the expected number of
/// visits: no bias.
std::vector<PerStation> mean_sojourns(const Network& network, Replication first, Index count);

}  // namespace simsurf::jackson

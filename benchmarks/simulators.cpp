// Customers per second on one core. run.py turns these into ratios.
#include <benchmark/benchmark.h>
#include <boost/random/discrete_distribution.hpp>
#include <boost/random/exponential_distribution.hpp>
#include <boost/random/mersenne_twister.hpp>
#include <hwy/targets.h>

#include <simsurf/simulators/simulator.hpp>

namespace simsurf {
namespace {

constexpr Index kLength = 5000;

/// The queue of 24 products as one would first write it, at the centre of mg1's domain.
void plain_lindley(benchmark::State& state) {
  std::vector<double> means(24);
  double mean_service = 0;
  for (int i = 0; i < 24; ++i) mean_service += (means[i] = 1 / (1 + 4.0 * i / 23)) / 24;
  boost::random::mt19937 engine(1);
  boost::random::discrete_distribution<int> product(std::vector(24, 7.5));
  boost::random::exponential_distribution<double> service, gap(0.875 / mean_service);
  while (state.KeepRunning()) {
    double wait = 0, total = 0;
    for (Index customer = 0; customer < kLength; ++customer) {
      total += wait;
      wait = std::max(0.0, wait + means[product(engine)] * service(engine) - gap(engine));
    }
    benchmark::DoNotOptimize(total);
  }
  state.SetItemsProcessed(state.iterations() * kLength);
}

void simulator(benchmark::State& state, const char* settings, std::int64_t instruction_set = 0) {
  hwy::SetSupportedTargetsForTest(instruction_set & hwy::SupportedTargets());
  const auto made = Simulator::registry().make(settings);
  const std::vector<double> x = made->domain().centre();
  std::vector<Outcome> outcomes(64);
  for (Index seed = 0; state.KeepRunning(); ++seed)
    made->replicate_batch(x, {StreamAddress(seed), 0, kLength}, outcomes);
  state.SetItemsProcessed(state.iterations() * 64 * kLength);
  hwy::SetSupportedTargetsForTest(0);
}

BENCHMARK(plain_lindley);
BENCHMARK_CAPTURE(simulator, mg1, "{type: mg1, dimension: 25}");
BENCHMARK_CAPTURE(simulator, mg1_avx2, "{type: mg1, dimension: 25}", HWY_AVX2);
BENCHMARK_CAPTURE(simulator, engine_mm1,
                  "{type: network, warmup: 0, inputs: {r: [0.89, 0.91]}, stations: {a: {service: {rate: "
                  "1}}}, classes: {c: {arrivals: {rate: r}, route: [a]}}}");
BENCHMARK_CAPTURE(simulator, jackson, "jackson");
BENCHMARK_CAPTURE(simulator, jackson_jobs, "{type: jackson, method: jobs}");
// The same network at its centre; its products 1 and 4 share a route.
BENCHMARK_CAPTURE(
    simulator, engine_jackson,
    "{type: network, warmup: 0, response: cycle_time, inputs: {r: [0.99, 1.01]}, stations: {a: {service: "
    "{rate: 3}}, b: {service: {rate: 2.5}}, c: {service: {rate: 3.75}}},"
    "classes: {p: {arrivals: {rate: 0.875}, route: [a, b, c, a]}, q: {arrivals: {rate: 0.4375}, route: [a, "
    "b, c, b]}, s: {arrivals: {rate: 0.4375}, priority: r, route: [a, b, c, c]}}}");

}  // namespace
}  // namespace simsurf

BENCHMARK_MAIN();

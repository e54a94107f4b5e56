#include <simsurf/simulators/engine/engine.hpp>

#include "support.hpp"

namespace simsurf::test {
namespace {

Component<Simulator> network(const std::string& rest) {
  return Simulator::registry().make("{type: network, inputs: {load: [0.1, 0.8]}, " + rest + "}");
}

/// At load 0.8.
double z_of(const std::string& rest, double expected) {
  return z_score(tally(run_batch(*network(rest), std::vector{0.8}, 40, 20000)), expected);
}

}  // namespace

TEST_CASE("the calendar orders events by time, and ties by scheduling", "[simulators]") {
  Stream random = stream(1);
  Calendar<int> calendar;
  std::pair<double, int> last{0, -1};
  for (int scheduled = 0; scheduled < 5000 || !calendar.empty();) {
    for (Index more = 1 + random.below(2); more > 0 && scheduled < 5000; --more)
      calendar.schedule(double(random.below(4)), scheduled++);
    const int event = calendar.advance();
    REQUIRE(std::pair(calendar.now(), event) > last);
    last = {calendar.now(), event};
  }
}

TEST_CASE("a queue keeps its order as it grows", "[simulators]") {
  Fifo<int> queue;
  int popped = 0;
  for (int pushed = 0; pushed < 3000; ++pushed) {
    queue.push(pushed);
    if (pushed % 3 == 0) REQUIRE(queue.pop() == popped++);
  }
  CHECK(queue.size() == 2000);
}

TEST_CASE("each distribution has its mean and variance", "[simulators]") {
  const std::pair<Distribution, double> cases[] = {
      {Distribution::exponential(2), 4},
      {Distribution::uniform(1, 4), 0.75},
      {Distribution::triangular(2, 5, 10), 49.0 / 18},
      {Distribution::gamma(3, 6), 12},
      {Distribution::weibull(2, 1), 4 / std::acos(-1) - 1},
      {Distribution::lognormal(2, 1), 1},
      {Distribution::normal(1e-9, 1), 1 - 2 / std::acos(-1)},
      {Distribution::geometric(3), 6},
      {Distribution::discrete({4, 1, 2}, {1, 2, 1}), 1.5},
      {Distribution::exponential(2).shifted(5), 4},
      {Distribution::empirical(std::make_shared<const std::vector<double>>(std::vector{1.0, 1.0, 4.0}), 4),
       8}};
  Stream random = stream(2);
  for (const auto& [distribution, variance] : cases) {
    Tally draws, squares;
    for (int i = 0; i < 40000; ++i) {
      const double x = distribution(random);
      draws.add(x);
      squares.add(square(x - distribution.mean()));
    }
    CHECK(z_score(draws, distribution.mean()) < 3.5);
    CHECK(z_score(squares, variance) < 3.5);
    CHECK(distribution.variance() == Approx(variance));
  }
}

TEST_CASE("network agrees with Erlang C", "[simulators]") {
  // Three servers and an offered load of 2.4.
  const double waiting = 2.4 * 2.4 * 2.4 / 6 / 0.2, delayed = waiting / (1 + 2.4 + 2.4 * 2.4 / 2 + waiting),
               wait = delayed / (1 - 0.8);
  const std::string model =
      "stations: {desk: {servers: 3, service: {mean: 3}}}, classes: {calls: {arrivals: {rate: load}, route: "
      "[desk]}}, response: ";
  CHECK(z_of(model + "wait", wait) < 3.5);
  CHECK(z_of(model + "cycle_time", wait + 3) < 3.5);
  CHECK(z_of(model + "queue_length", 0.8 * wait) < 3.5);
  CHECK(z_of(model + "utilisation", 0.8) < 3.5);
}

TEST_CASE("network agrees with M/M/1/K, also when overloaded", "[simulators]") {
  const double lost = std::pow(1.6, 4) * (1 - 1.6) / (1 - std::pow(1.6, 5));
  const std::string model =
      "stations: {desk: {buffer: 3, service: {mean: 2}}}, classes: {calls: {arrivals: {rate: load}, route: "
      "[desk]}}, response: ";
  CHECK(z_of(model + "loss", lost) < 3.5);
  CHECK(z_of(model + "throughput", 0.8 * (1 - lost)) < 3.5);
}

TEST_CASE("network agrees with Cobham's priority queue", "[simulators]") {
  const double residual = (0.8 * 2 * 0.25 + 0.3 * 1) / 2;
  const std::string model =
      "stations: {desk: {discipline: priority, service: {mean: 0.5}}}, classes: {slow: {arrivals: {rate: "
      "0.3}, priority: 2, route: [desk], "
      "service: {desk: {distribution: deterministic, value: 1}}}, urgent: {arrivals: {rate: load}, priority: "
      "1, route: [desk]}}, class: ";
  CHECK(z_of(model + "urgent", residual / 0.6) < 3.5);
  CHECK(z_of(model + "slow", residual / 0.6 / 0.3) < 3.5);
}

TEST_CASE("network agrees with an open Jackson network with feedback", "[simulators]") {
  // The flows are 0.8 / 0.7 and half of that.
  const double first = 0.8 / 0.7, second = first / 2;
  const std::string model =
      "stations: {a: {service: {rate: 2}}, b: {service: {rate: 1}}}, classes: {jobs: {arrivals: {rate: "
      "load}, start: a, routing: {a: {a: 0.1, b: 0.5}, b: {a: 0.4}}}}, response: cycle_time";
  CHECK(z_of(model, (first / (2 - first) + second / (1 - second)) / 0.8) < 3.5);
  CHECK(z_of(model + ", station: b", 1 / (1 - second)) < 3.5);
}

TEST_CASE("a saturated tandem with blocking has two thirds of its servers' rate", "[simulators]") {
  CHECK(z_of("stations: {a: {buffer: 200, service: {mean: 4}}, b: {buffer: 0, when_full: block, service: "
             "{mean: 4}}}, classes: {jobs: {arrivals: {rate: load}, route: [a, b]}}, response: throughput",
             1.0 / 6) < 3.5);
}

TEST_CASE("a network that cannot work is reported before it runs", "[simulators]") {
  const std::string jobs = ", classes: {jobs: {arrivals: {rate: load}, ",
                    one = "stations: {a: {service: {rate: 1}}}" + jobs;
  const std::string blocking = "{buffer: 1, when_full: block, service: {rate: 9}}";
  const std::pair<std::string, std::string> cases[] = {
      {one + "start: a, routing: {a: {a: 0.25}}}}",
       "unstable: station 'a' has utilisation 1.067 at load = 0.8"},
      {"stations: {a: {service: {rate: 9}}, b: {buffer: 2, when_full: block, service: {rate: 0.5}}}" + jobs +
           "route: [a, b]}}",
       "unstable: station 'b'"},
      {"stations: {a: " + blocking + ", b: " + blocking + "}" + jobs + "route: [a, b, a]}}", "deadlock"},
      {one + "start: a, routing: {a: a}}}", "never leave"},
      {one + "route: [aa]}}", "no station 'aa'; use one of: a"},
      {one + "start: {a: 0.5}}}", "add to 1"},
      {"stations: {a: {service: {rate: lod}}}" + jobs + "route: [a]}}", "did you mean 'load'"}};
  for (const auto& [model, message] : cases) CHECK_THROWS_WITH(network(model), Contains(message));
}

}  // namespace simsurf::test

#include <set>

#include <simsurf/simulators/engine/engine.hpp>

#include "simulators/network_support.hpp"

namespace simsurf::test {
namespace {

TEST_CASE("cancelled events never happen, and the rest keep their order", "[simulators]") {
  Stream random = stream(3);
  Calendar<int> calendar;
  std::set<std::pair<double, int>> expected;
  std::vector<std::pair<Ticket, double>> tickets;
  for (int step = 0; step < 20'000; ++step) {
    const Index action = random.below(4);
    if (action < 2 || calendar.empty()) {
      double time = calendar.now() + double(random.below(50));
      // Times that differ only in their last bits, which the calendar's keys leave out.
      for (Index nudges = random.below(3); nudges > 0; --nudges) time = std::nextafter(time, kInfinity);
      expected.emplace(time, int(tickets.size()));
      tickets.emplace_back(calendar.schedule_at(time, int(tickets.size())), time);
    } else if (action == 2) {
      const int k = std::max(int(tickets.size()) - 1 - int(random.below(30)), 0);
      REQUIRE(calendar.cancel(tickets[k].first) == (expected.erase({tickets[k].second, k}) == 1));
    } else {
      REQUIRE(calendar.advance() == expected.extract(expected.begin()).value().second);
    }
  }
  CHECK_FALSE(calendar.cancel({}));
}

TEST_CASE("Erlang's quick quantile is the exact one", "[simulators]") {
  for (const double phases : {1, 2, 5, 12})
    for (const double p : {1e-3, 0.01, 0.3, 0.5, 0.99, 1 - 1e-9})
      CHECK(Distribution::gamma(phases, 3).quick_quantile(p) ==
            Approx(Distribution::gamma(phases, 3).quantile(p)).epsilon(1e-8));
}

TEST_CASE("network agrees with Erlang A, and with balking", "[simulators]") {
  const auto queue = [](int n) { return std::max(n - 3.0, 0.0); };
  const std::string desk =
      "stations: {desk: {servers: 3, service: {mean: 1}}}, classes: {c: {arrivals: {rate: 3.5 * x}, route: "
      "[desk], ";
  const double waiting =
      expectation(balance(
                      200, [](int) { return 3.5; }, [&](int n) { return n - queue(n) / 2; }),
                  queue);
  check_near(measured(desk + "patience: {mean: 2}}}, responses: [abandonment, queue_length]"),
             {waiting / 2 / 3.5, waiting});
  const auto balks = [](int n) { return n < 3 ? 0 : std::min(0.5 * (n - 3), 1.0); };
  check_near(
      measured(desk + "balk: [0, 0.5, 1]}}, responses: [balking]"),
      {expectation(balance(
                       6, [&](int n) { return 3.5 * (1 - balks(n)); }, [](int n) { return std::min(n, 3); }),
                   balks)});
}

TEST_CASE("network agrees with pre-emptive M/M/1", "[simulators]") {
  check_near(measured("stations: {a: {discipline: preemptive, service: {mean: x}}}, classes: {hi: {arrivals: "
                      "{rate: 0.3}, priority: 1, route: [a]}, "
                      "lo: {arrivals: {rate: 0.4}, priority: 2, route: [a]}}, responses: {h: {measure: "
                      "cycle_time, class: hi}, l: {measure: wait, class: lo}}"),
             {1 / 0.7, 1 / (0.7 * 0.3) - 1});
}

TEST_CASE("network agrees with batch arrivals and batch service", "[simulators]") {
  // M^X/M/1 has a stay of (E X^2 + E X) / (2 E X (1 - load)) services.
  const std::string one =
      "stations: {a: {service: {mean: x}}}, responses: [cycle_time], classes: {c: {arrivals: {rate: 0.2}, "
      "route: [a], batch: ";
  check_near(measured(one + "3}}"), {12 / (6 * 0.4)});
  check_near(measured(one + "{distribution: geometric, mean: 3}}}"), {18 / (6 * 0.4)});
  // A server that takes up to two has a geometric queue whose ratio r solves r^2 + r = the arrival rate.
  const double r = (std::sqrt(1 + 4 * 1.2) - 1) / 2, busy = 1.2 / (1 - r) / (1 + 1.2 / (1 - r));
  check_near(measured("stations: {a: {service: {mean: x}, batch: {max: 2}}}, classes: {c: {arrivals: {rate: "
                      "1.2}, route: [a]}}, responses: [utilisation, queue_length]"),
             {busy, busy * r / (1 - r)});
}

TEST_CASE("network agrees with a queue that breaks down", "[simulators]") {
  // Each service, with its repairs, is one of an M/G/1 queue; a repair in an idle spell adds its residual.
  const double completion = 1.2, second = 2 * square(completion) + 0.1 * 8,
               stay = completion + 0.5 * second / (2 * (1 - 0.5 * completion));
  const std::string start =
      "classes: {c: {arrivals: {rate: 0.5}, route: [a]}}, responses: [cycle_time, availability], stations: "
      "{a: {service: {mean: x}, breakdowns: {up: {mean: 10}, down: {mean: 2}";
  check_near(measured(start + ", clock: busy}}}"), {stay, 0.9});
  check_near(measured(start + "}}}"), {stay + 2 / 6.0, 10 / 12.0});
}

TEST_CASE("network agrees with the machine-repair model", "[simulators]") {
  const std::vector<double> law = balance(
      5, [](int n) { return (5 - n) / 4.0; }, [](int n) { return std::min(n, 2) / 1.5; });
  check_near(measured("pools: {crew: 2}, stations: {a: {servers: 5, service: {mean: x}, breakdowns: {up: "
                      "{mean: 4}, down: {mean: 1.5}, pool: crew}}}, "
                      "classes: {c: {arrivals: {rate: 1}, route: [a]}}, responses: {up: {measure: "
                      "availability}, busy: {measure: utilisation, pool: crew}}",
                      30, 5000),
             {expectation(law, [](int n) { return 1 - n / 5.0; }),
              expectation(law, [](int n) { return std::min(n, 2) / 2.0; })});
}

TEST_CASE("network gives the quantiles of M/M/c, also through a pool", "[simulators]") {
  // Two servers at a load of 0.7 keep 49/85 waiting, each for an exponential time of rate 0.6.
  const double delayed = 49.0 / 85;
  const std::vector<double> expected{std::log(delayed / 0.1) / 0.6, 1 - delayed * std::exp(-0.3)};
  const std::string responses =
      "responses: {p: {measure: wait, quantile: 0.9}, s: {measure: service_level, within: 0.5}}, ";
  check_near(measured(responses + "stations: {a: {servers: 2, service: {mean: x}}}, classes: {c: {arrivals: "
                                  "{rate: 1.4}, route: [a]}}"),
             expected);
  check_near(measured(responses +
                      "pools: {staff: 2}, stations: {a: {pool: staff, servers: 2, service: {mean: x}}, b: "
                      "{pool: staff, servers: unlimited, service: {mean: x}}}, "
                      "classes: {c: {arrivals: {rate: 1.4}, start: {a: 0.3, b: rest}}}"),
             expected);
}

TEST_CASE("set-ups, the shortest queue and blocked time", "[simulators]") {
  // Half the jobs follow the other class.
  check_near(
      measured("stations: {a: {service: {mean: x}, setup: {mean: 0.8}}}, responses: [utilisation], "
               "classes: {c: {arrivals: {rate: 0.25}, route: [a]}, d: {arrivals: {rate: 0.25}, route: [a]}}"),
      {0.5 * 1.4});
  // With no room to wait, choosing the free one of two servers is Erlang's loss system.
  check_near(measured("stations: {a: {service: {mean: x}, buffer: 0}, b: {service: {mean: x}, buffer: 0}}, "
                      "responses: [loss], "
                      "classes: {c: {arrivals: {rate: 1}, route: [{shortest: [a, b]}]}}"),
             {0.2});
  // Those held before a lone server are its queue; a station with no limit has no part in the utilisation.
  check_near(measured("stations: {a: {servers: unlimited, service: {mean: 0.1}}, b: {service: {mean: x}, "
                      "buffer: 0, when_full: block}}, "
                      "classes: {c: {arrivals: {rate: 0.5}, route: [a, b]}}, responses: [blocked_time, "
                      "cycle_time, utilisation]"),
             {1, 2.1, 0.5});
}

TEST_CASE("network agrees with the forward equations of a queue that varies in time", "[simulators]") {
  // No server before time 2, and the rates repeat every 6.
  constexpr double kStep = 1e-3;
  std::vector<double> law(40);
  law[0] = 1;
  double present = 0;
  for (int step = 0; step < 12'000; ++step) {
    const double rate = step % 6000 < 3000 ? 2.5 : 0.5;
    const int servers = step < 2000 ? 0 : 1 + step / 8000;
    std::vector<double> next = law;
    for (int n = 0; n + 1 < std::ssize(law); ++n) {
      const double flow =
          kStep *
          (rate * law[n] - (std::min(n + 1, servers) + 0.25 * std::max(n + 1 - servers, 0)) * law[n + 1]);
      next[n] -= flow;
      next[n + 1] += flow;
    }
    law = next;
    present += expectation(law, [](int n) { return n; }) / 12'000;
  }
  check_near(measured("horizon: 12, stations: {a: {servers: {schedule: [[0, 0], [2, 1], [8, 2]]}, service: "
                      "{mean: x}}}, responses: [work_in_progress, arrivals], "
                      "classes: {c: {arrivals: {schedule: [[0, 2.5], [3, 0.5]], repeat: 6}, patience: {mean: "
                      "4}, route: [a]}}",
                      20'000),
             {present, 18});
}

TEST_CASE("a call centre's day agrees with Ciw 3.2.7", "[simulators]") {
  const std::vector<Tally> found = measured(
      "horizon: 480, stations: {a: {servers: 10, service: {distribution: lognormal, mean: 4 * x, sd: 3}}}, "
      "classes: {c: {arrivals: {schedule: [[0, 1.0], [120, 2.6], [300, 1.5]]}, "
      "patience: {distribution: gamma, shape: 2, mean: 3}, route: [a]}}, responses: {g: {measure: "
      "abandonment}, w: {measure: wait}, s: {measure: service_level, within: 0.5}}",
      2000);
  const std::pair<double, double> theirs[] = {{0.0674, 0.0006}, {0.312, 0.002}, {0.721, 0.002}};
  for (int k = 0; k < 3; ++k)
    CHECK(std::abs(found[k].mean() - theirs[k].first) <
          3 * std::hypot(found[k].standard_error(), theirs[k].second));
}

TEST_CASE("a line with no calendar gives what the calendar does", "[simulators]") {
  const std::string line =
      "stations: {a: {servers: 7, service: {mean: 6 * x}}, b: {service: {distribution: uniform, min: 0, max: "
      "1.5}}, c: {servers: 16, service: {mean: 14}}}, "
      "classes: {c: {arrivals: {rate: 1}, route: [a, b, c]}}, responses: [wait, cycle_time";
  const std::vector<Tally> quick = measured(line + "]", 3), full = measured(line + ", throughput]", 3);
  for (const int k : {0, 1}) CHECK(quick[k].mean() == full[k].mean());
}

TEST_CASE("a category chooses any part of a network", "[simulators]") {
  const auto model = Simulator::registry().make(
      "{type: network, inputs: {plan: {levels: [small, big]}, law: {levels: [deterministic, exponential]}}, "
      "classes: {c: {arrivals: {rate: 0.5}, route: [a]}}, "
      "stations: {a: {service: {distribution: law, mean: {by: plan, small: 1, big: 0.5}}}}}");
  for (const auto& [x, wait] : {std::pair(std::vector{0.0, 0.0}, 0.5), {{0, 1}, 1}, {{1, 1}, 1 / 6.0}})
    CHECK(z_score(tally(run_batch(*model, x, 20, 20'000)), wait) < 3.5);
}

TEST_CASE("settings that contradict each other are refused", "[simulators]") {
  const std::string classes =
      "classes: {c: {arrivals: {rate: x}, route: [a]}}, stations: {a: {service: {rate: 3}";
  const std::pair<std::string, std::string> cases[] = {
      {classes + ", discipline: preemptive, batch: 2}}", "cannot have a 'batch'"},
      {classes + ", batch: 5, buffer: 2}}", "no room"},
      {classes + ", servers: {schedule: [[5, 1]]}}}", "start at 0"},
      {classes + ", servers: {schedule: [[0, 1], [9, 0]]}}}", "unstable"},
      {classes + "}}, horizon: 9, warmup: 50", "warmup_time"},
      {classes + "}}, responses: {s: {measure: service_level}}", "within"},
      {classes + "}}, responses: {s: {measure: loss, quantile: 0.5}}", "no 'quantile'"},
      {classes + ", pool: staff}}", "no pool 'staff'"},
      {classes + "}, b: {service: {rate: 1}}}, class: c, station: b", "never visits"},
      {classes + "}, b: {service: {rate: 1}}}, station: b", "no class visits"}};
  for (const auto& [model, message] : cases) CHECK_THROWS_WITH(measured(model), Contains(message));
}

}  // namespace
}  // namespace simsurf::test

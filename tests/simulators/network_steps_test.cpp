#include "simulators/network_support.hpp"

namespace simsurf::test {
namespace {

std::string routed(const std::string& rate, const std::string& route) {
  return "classes: {c: {arrivals: {rate: " + rate + " * x}, route: [" + route + "]}}, ";
}

TEST_CASE("a held pool, and a pool used two at a time, are M/M/c", "[simulators][steps]") {
  const std::string responses =
      "responses: {w: {measure: wait, pool: p}, t: {measure: cycle_time, pool: p}, u: {measure: utilisation, "
      "pool: p}, "
      "q: {measure: queue_length, pool: p}, n: {measure: work_in_progress}}";
  const double wait = erlang_wait(3, 2.1);
  for (const char* model : {"pools: {p: 3}, |{hold: p, steps: [{delay: {mean: 1}}]}",
                            "pools: {p: 6, q: 9}, |{use: {p: 2, q: 1}, time: {mean: 1}}",
                            // A geometric number of exponential times is exponential.
                            "pools: {p: 3}, |{hold: p, steps: [{delay: {mean: 0.25}, again: 0.75}]}"}) {
    const Strings parts = split(model, '|');
    check_near(measured(parts[0] + routed("2.1", parts[1]) + responses),
               {wait, wait + 1, 0.7, 2.1 * wait, 2.1 * (wait + 1)});
  }
}

TEST_CASE("a fork and join agrees with Flatto and Hahn's mean", "[simulators][steps]") {
  const double stay = (12 - 0.6) / 8 / (1 - 0.6);
  check_near(measured("stations: {a: {service: {mean: 1}}, b: {service: {mean: 1}}}, " +
                      routed("0.6", "{parallel: [a, b]}") +
                      "responses: [cycle_time, work_in_progress, queue_length]"),
             {stay, 0.6 * stay, 2 * 0.36 / 0.4});
}

TEST_CASE("chances choose among steps", "[simulators][steps]") {
  check_near(measured(routed("1",
                             "{delay: 10, chance: 0.3}, {one_of: [{delay: 1, chance: 0.2}, {steps: [{delay: "
                             "2}, {delay: 3}]}]}, "
                             "{parallel: [{delay: 4, chance: 0.5}, {delay: 2, chance: 0.5}]}") +
                      "responses: [cycle_time]"),
             {3 + 0.2 + 0.8 * 5 + 2 + 0.5});
}

TEST_CASE("patience at a hold is Erlang A, and one who gives up inside gives back", "[simulators][steps]") {
  const auto queue = [](int n) { return std::max(n - 3.0, 0.0); };
  const double waiting =
      expectation(balance(
                      200, [](int) { return 3.5; }, [&](int n) { return n - queue(n) / 2; }),
                  queue);
  check_near(
      measured("pools: {p: 3, coat: 1000}, " +
               routed("3.5",
                      "{hold: coat, steps: [{hold: p, patience: {mean: 2}, steps: [{delay: {mean: 1}}]}]}") +
               "responses: {a: {measure: abandonment}, u: {measure: utilisation, pool: coat}}"),
      {waiting / 2 / 3.5, (waiting + 3.5 - waiting / 2) / 1000});
}

TEST_CASE("an (s, S) stock with a fixed lead time agrees with its exact law", "[simulators][steps]") {
  // The position is uniform on 5, ..., 12, and the net stock is that less a lead time's demand.
  double on_hand = 0, backlog = 0, filled = 0;
  for (int position = 5; position <= 12; ++position) {
    double chance = std::exp(-6.0) / 8;
    for (int demand = 0; demand < 60; chance *= 6.0 / ++demand) {
      on_hand += chance * std::max(position - demand, 0);
      backlog += chance * std::max(demand - position, 0);
      filled += demand < position ? chance : 0;
    }
  }
  for (const std::string size : {"up_to: 12", "quantity: 8"})
    check_near(
        measured("stocks: {k: {initial: 12, reorder: {below: 5, lead: 3, " + size + "}}}, " +
                 routed("2", "{take: k}") + "responses: [stock_level, backlog, fill_rate, orders, wait]"),
        {on_hand, backlog, filled, 2 / 8.0, backlog / 2});
}

TEST_CASE("a base stock that loses sales is Erlang's loss system", "[simulators][steps]") {
  const double lost = erlang_b(4, 3);
  const std::string responses = "responses: [loss, fill_rate, stock_level]",
                    take = "{take: k, when_empty: lose}";
  check_near(measured("stocks: {k: {initial: 4, reorder: {below: 4, up_to: 4, lead: {mean: 3}}}}, " +
                      routed("1", take) + responses),
             {lost, 1 - lost, 4 - 3 * (1 - lost)});
  check_near(measured("stocks: {k: 4}, " + routed("1", take + ", {delay: 3}, {put: k}") + responses),
             {lost, 1 - lost, 4 - 3 * (1 - lost)});
}

TEST_CASE("a periodic review orders what was taken", "[simulators][steps]") {
  check_near(measured("stocks: {k: {initial: 100, reorder: {below: 100, up_to: 100, every: 2}}}, " +
                      routed("0.5", "{take: {k: {values: [1, 4], probabilities: [0.75, 0.25]}}}") +
                      "responses: [stock_level, orders]"),
             {100 - 0.5 * 1.75, (1 - std::exp(-1)) / 2});
}

TEST_CASE("pre-emption reaches through a pool", "[simulators][steps]") {
  const auto model = [](const std::string& urgent, const std::string& routine) {
    return "pools: {p: 1}, classes: {hi: {arrivals: {rate: 0.3}, priority: 1, route: [" + urgent +
           "]}, lo: {arrivals: {rate: 0.4}, priority: 2, route: [" + routine +
           "]}}, responses: {h: {measure: cycle_time, class: hi}, l: {measure: wait, class: lo}, u: "
           "{measure: utilisation, pool: p}}";
  };
  const std::string stations =
      ", stations: {a: {pool: p, servers: 2, discipline: preemptive, service: {mean: x}}, b: {pool: p, "
      "service: {mean: 1}}}";
  for (const std::string& text :
       {model("a", "a") + stations, model("a", "b") + stations,
        model("{use: p, time: {mean: x}, discipline: preemptive}", "{use: p, time: {mean: 1}}")})
    check_near(measured(text), {1 / 0.7, 1 / (0.7 * 0.3) - 1, 0.7});
}

TEST_CASE("maxima, and a run that is cut off", "[simulators][steps]") {
  // Arrivals at 1, 2, ..., 10 to a server that takes 2: the k-th waits k - 1, and leaves at 2k + 1.
  const std::string model =
      "horizon: 10.5, pools: {p: 1, spare: 20}, classes: {c: {arrivals: {distribution: deterministic, value: "
      "x}, route: [{hold: spare, "
      "steps: [{use: p, time: 2}]}]}}, responses: {w: {measure: wait, maximum: true}, q: {measure: "
      "queue_length, maximum: true}, "
      "u: {measure: utilisation, pool: spare, maximum: true}, s: {measure: served}, a: {measure: arrivals}, "
      "n: {measure: unfinished}}, at_horizon: ";
  const auto values = [&](const std::string& rule) {
    std::vector<double> found;
    for (const Tally& one : measured(model + rule, 1)) found.push_back(one.mean());
    return found;
  };
  CHECK(values("finish") == std::vector<double>{9, 5, 0.3, 10, 10, 0});
  CHECK(values("stop") == std::vector<double>{3, 5, 0.3, 4, 10, 6});
}

TEST_CASE("a deadlock is reported with who holds what", "[simulators][steps]") {
  const auto model = [](const std::string& first, const std::string& second, const std::string& more) {
    return "pools: {a: 1, b: 1}, classes: {u: {arrivals: {rate: 0.1 * x}, route: [{hold: a, steps: [{delay: "
           "1}, {use: b, time: 1}]}]}, "
           "v: {arrivals: {rate: 0.1}, route: [{hold: " +
           first + ", steps: [{delay: 1}, {parallel: [{delay: 1}, {use: " + second + ", time: 1}]}]}]" + more;
  };
  for (const char* end : {"}}", "}}, horizon: 5000", "}}, horizon: 5000, at_horizon: stop"})
    CHECK_THROWS_WITH(measured(model("b", "a", end)),
                      Contains("deadlock") &&
                          Contains("1 of class 'u', holding 1 of 'a' and waiting for 1 of 'b'") &&
                          Contains("1 of class 'v', holding 1 of 'b' and waiting for 1 of 'a'"));
  CHECK(measured(model("a", "b", "}}"), 2)[0].mean() > 0);
  CHECK(measured(model("b", "a", ", patience: {mean: 1}}}"), 2)[0].mean() > 0);
  // The only token is lost with the first customer who does not put it back.
  CHECK_THROWS_WITH(measured("allow_unstable: true, stocks: {k: 1}, " +
                                 routed("1", "{take: k}, {put: k, chance: 0.5}") + "warmup: 0",
                             1, 100),
                    Contains("waiting for the stock 'k'"));
}

TEST_CASE("a step that can never be served, or makes no sense, is refused", "[simulators][steps]") {
  const std::pair<std::string, std::string> cases[] = {
      {"{use: {p: 3}, time: 1}", "needs 3 of the pool 'p', which has at most 2"},
      {"{hold: {p: 2}, steps: [{parallel: [{use: p, time: 1}]}]}", "besides the 2 that it holds"},
      {"{take: dry}", "runs out for good"},
      {"{take: {k: 9}, when_empty: lose}", "never has more than 5"},
      {"{hold: p, steps: [{delay: 30}]}", "unstable: the step 'hold p' has utilisation 1.48"},
      {"{put: dry, chance: 0.5}, {take: dry}", "unstable: the step 'take dry'"},
      {"{use: p}", "needs a 'time'"},
      {"{hold: p, time: 1}", "unknown key 'time' in a 'hold' step"},
      {"{dealy: {mean: 1}}", "did you mean 'delay'"},
      {"{use: q, time: 1}", "no pool 'q'"},
      {"p", "is a pool, not a station"},
      {"{delay: 1, chance: 1.5}", "'chance' is 1.5"},
      {"{one_of: [{delay: 1}, {delay: 2}]}", "but the last needs"},
      {"{delay: {values: [1, 2], probabilities: [0.5, 0.4]}}", "add to 0.9"},
      {"{delay: {mean: 1, shift: -1}}", "some draws negative"},
      {"{delay: 1, name: n}, {use: p, time: 1, name: n}", "the name 'n'"}};
  for (const auto& [route, message] : cases)
    CHECK_THROWS_WITH(measured(routed("0.1", route) +
                               "pools: {p: 2}, stocks: {dry: 3, k: {reorder: {below: 2, up_to: 5}}}"),
                      Contains(message));
}

TEST_CASE("a full pre-emptive station treats the urgent as if they were alone", "[simulators][rules]") {
  const auto lost = [](const std::string& room) {
    return measured("stations: {s: {servers: 2, discipline: preemptive, service: {mean: x}, " + room +
                    "}}, classes: {hi: {priority: 0, arrivals: {rate: 1}, route: [s]}, lo: {priority: 1, "
                    "arrivals: {rate: 2}, route: [s]}}, "
                    "responses: {hi: {measure: loss, class: hi}, all: {measure: loss}}");
  };
  const auto full = [](double rate) {
    return balance(
        4, [=](int) { return rate; }, [](int n) { return std::min(n, 2); })[4];
  };
  check_near(lost("buffer: 0"), {erlang_b(2, 1), erlang_b(2, 3)});
  for (const char* room : {"buffer: 2", "capacity: 4"}) check_near(lost(room), {full(1), full(3)});
}

TEST_CASE("the pre-empted can abandon, and a mixed batch takes its longest time", "[simulators][rules]") {
  const auto longest = [](const std::string& rule) {
    return measured(
               "stations: {s: {discipline: preemptive, service: {mean: x}}}, classes: {hi: {priority: 0, "
               "arrivals: {rate: 0.7}, route: [s]}, "
               "lo: {priority: 1, arrivals: {rate: 0.2}, patience: {distribution: deterministic, value: 2}, "
               "route: [s], when_preempted: " +
                   rule + "}}, responses: {m: {measure: wait, class: lo, maximum: true}}",
               3)[0]
        .mean();
  };
  CHECK(longest("abandon") == Approx(2).margin(0.02));
  CHECK(longest("wait") > 20);
  CHECK(measured("stations: {oven: {batch: 4}}, classes: {s: {arrivals: {rate: 0.3 * x}, route: [oven], "
                 "service: {oven: {mean: 1}}}, "
                 "l: {arrivals: {rate: 0.1}, route: [oven], service: {oven: {distribution: deterministic, "
                 "value: 10}}}}, "
                 "responses: {q: {measure: cycle_time, class: l, quantile: 0}}",
                 3)[0]
            .mean() >= 10 - 1e-9);
}

TEST_CASE("nobody joins a closed lane, or stays in one", "[simulators][rules]") {
  const auto waits = [](const std::string& lane) {
    return measured(
        "pools: {p: {schedule: [[0, 1], [50, 0]], repeat: 100000}}, stations: {a: {service: {mean: x}}, b: "
        "{service: {mean: 1}, " +
            lane + "}}, " + routed("0.5", "{shortest: [a, b]}") +
            "responses: {w: {measure: wait}, m: {measure: wait, maximum: true}}, warmup: 0",
        100);
  };
  for (const char* lane : {"pool: p", "servers: {schedule: [[0, 1], [50, 0]], repeat: 100000}"}) {
    const std::vector<Tally> found = waits(lane);
    CHECK(z_score(found[0], 1) < 3.7);
    CHECK(found[1].mean() < 30);
  }
}

TEST_CASE("servers who are off duty neither stand in nor count, and overtime is duty",
          "[simulators][rules]") {
  const auto broken = [](const std::string& servers) {
    std::vector<double> means;
    for (const Tally& one :
         measured("horizon: 5000, pools: {crew: 1}, stations: {s: {service: {mean: 1}, breakdowns: {up: "
                  "{mean: 40}, down: {mean: 10}, "
                  "pool: crew}, servers: " +
                      servers + "}}, " + routed("0.5", "s") + "responses: [wait, availability]",
                  3))
      means.push_back(one.mean());
    return means;
  };
  CHECK_THAT(broken("{schedule: [[0, 1], [1000000, 3]]}"), Catch::Approx(broken("1")));
  // Work never runs out, so that all the duty is work: three services in a day, though the shift has room
  // for 2.5.
  const std::string shifts = "{schedule: [[0, 1], [5, 0]], repeat: 10}",
                    service = "service: {distribution: deterministic, value: 2}",
                    rest = routed("5", "s") +
                           "horizon: 1010, warmup_time: 10, at_horizon: stop, responses: {t: {measure: "
                           "throughput}, u: {measure: utilisation";
  const Strings models{
      "stations: {s: {servers: " + shifts + ", " + service + "}}, " + rest + "}}",
      "pools: {p: " + shifts + "}, stations: {s: {pool: p, " + service + "}}, " + rest + ", pool: p}}"};
  for (const std::string& model : models) {
    CHECK(measured(model, 1)[0].mean() == Approx(0.3));
    CHECK(measured(model, 1)[1].mean() == Approx(1));
  }
  CHECK(measured("stations: {s: {servers: " + shifts + ", " + service + "}}, " + routed("0.27", "s") +
                     "responses: [throughput]",
                 1)[0]
            .mean() == Approx(0.27).epsilon(0.04));
}

}  // namespace
}  // namespace simsurf::test

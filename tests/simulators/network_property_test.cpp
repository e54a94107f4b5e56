#include <simsurf/simulators/network/reader.hpp>

#include "support.hpp"

namespace simsurf::test {
namespace {

/// Draws networks from all the features. Pools are taken in one order, so that most do not deadlock.
class RandomNetwork {
 public:
  explicit RandomNetwork(Index seed) : random_(stream(seed)) {}

  std::string text() {
    std::string text = fmt::format(
        "pools: {{bed: {}, staff: {}, tool: 2}}, stocks: {{kit: {{initial: 3, reorder: {{below: 2, {}, lead: "
        "{}}}}}}}, stations: {{",
        servers(), servers(), one_of({"up_to: 6", "quantity: 4", "up_to: 9, every: 3"}), time());
    for (const char* name : {"a", "b", "c"})
      text +=
          fmt::format("{}: {{servers: {}, service: {}{}{}{}{}{}}}, ", name, servers(), time(),
                      one_of({"", "", ", discipline: priority", ", discipline: preemptive",
                              ", batch: {min: 1, max: 3}", ", batch: {min: 2, max: 2}"}),
                      sometimes(", pool: staff"), sometimes(", setup: {mean: 0.2}"),
                      sometimes(one_of({", buffer: 2", ", capacity: 4", ", buffer: 1, when_full: block"})),
                      sometimes(", breakdowns: {up: {mean: 9}, down: {mean: 1}" +
                                one_of({"}", ", clock: busy}", ", pool: staff}"})));
    text += "}, classes: {";
    // The arrivals stop long before the horizon.
    for (const int priority : {1, 2})
      text += fmt::format(
          "c{0}: {{arrivals: {{schedule: [[0, 0.4 * x], [100, 0]]}}, priority: {0}, route: {1}{2}{3}{4}}}, ",
          priority, route(0, false), sometimes(", batch: 2"), sometimes(", balk: 4"),
          sometimes(", patience: {mean: 3}, when_preempted: " + one_of({"wait", "abandon"})));
    return text + "}";
  }

  /// Only what the engine's simple path allows.
  std::string simple_text() {
    std::string text = "stations: {";
    for (const char* name : {"a", "b", "c"})
      text += fmt::format("{}: {{servers: {}, service: {}{}{}}}, ", name, servers(), time(),
                          sometimes(", discipline: priority"), sometimes(", buffer: 2"));
    text += "}, classes: {";
    for (const int priority : {1, 2})
      text += fmt::format(
          "c{0}: {{arrivals: {{rate: 0.8 * x}}, priority: {0}, route: [a, {1}, {{delay: 1, chance: 0.5}}, "
          "c]{2}}}, ",
          priority, one_of({"b", "{shortest: [b, c]}", "{station: b, again: 0.2}"}),
          one_of({"", ", patience: " + time()}));
    return text + "}";
  }

  bool forks = false;

 private:
  std::string one_of(const Strings& choices) { return choices[random_.below(std::ssize(choices))]; }
  std::string sometimes(const std::string& text) { return random_.below(4) == 0 ? text : ""; }
  std::string servers() {
    return one_of({"2", "2", "3", "{schedule: [[0, 2], [7, 0], [9, 3]], repeat: 20}"});
  }
  std::string time() {
    return one_of({"{mean: 0.7}", "{mean: 0.3, shift: 0.2}", "{distribution: lognormal, mean: 1, sd: 1}",
                   "{values: [0.5, 1]}"});
  }

  std::string route(int depth, bool has_bed) {
    Strings steps;
    for (Index left = 1 + random_.below(3 - depth); left > 0; --left)
      steps.push_back("{" + step(depth, has_bed) + sometimes(", chance: 0.6") +
                      sometimes(sometimes(", again: 0.3")) + "}");
    return "[" + join(steps) + "]";
  }

  std::string step(int depth, bool has_bed) {
    const Index kind = random_.below(depth < 2 ? 11 : 7);
    if (kind < 2) return "station: " + one_of({"a", "b", "c"});
    if (kind == 2) return "shortest: [b, c]";
    if (kind == 3) return "delay: " + time();
    if (kind == 4)
      return "use: " + one_of({"staff", "{staff: 2}", "[staff, tool]"}) + ", time: " + time() +
             sometimes(", discipline: preemptive") + sometimes(", patience: 2");
    if (kind == 5) return "take: " + one_of({"kit", "{kit: {mean: 1}}"}) + sometimes(", when_empty: lose");
    if (kind == 6) return "put: kit";
    if (kind < 9 && !has_bed) return "hold: bed, steps: " + route(depth + 1, true);
    const std::string first = route(depth + 1, has_bed), second = route(depth + 1, has_bed);
    if (kind == 10) return "one_of: [{chance: 0.4, steps: " + first + "}, " + second + "]";
    forks = true;
    return "parallel: [" + first + ", " + second + "]";
  }

  Stream random_;
};

TEST_CASE("random networks keep the laws that every network must", "[simulators][property]") {
  constexpr double kHorizon = 5000;
  const Strings kinds{"arrivals",    "served",           "loss", "abandonment",  "balking",     "unfinished",
                      "cycle_time",  "work_in_progress", "wait", "queue_length", "utilisation", "blocking",
                      "stock_level", "backlog"};
  Index whole = 0, run = 0;
  const Index trials = 300;
  for (Index trial = 0; trial < trials; ++trial) {
    RandomNetwork network(trial);
    const bool stops = trial % 5 == 0;
    std::string text = fmt::format(
        "{{type: network, inputs: {{x: [0.99, 1]}}, horizon: {}, at_horizon: {}, {}, responses: {{",
        stops ? 60 : kHorizon, stops ? "stop" : "finish", network.text());
    for (const std::string& kind : kinds) text += fmt::format("{0}: {{measure: {0}}}, ", kind);
    text +=
        "level: {measure: service_level, within: 1}, most: {measure: utilisation, maximum: true}, longest: "
        "{measure: wait, maximum: true}, "
        "staff: {measure: utilisation, pool: staff}, bed: {measure: utilisation, pool: bed}, full: {measure: "
        "utilisation, pool: bed, maximum: true}}}";
    CAPTURE(trial, text);
    network::Model model;
    Strings names;
    network::RunResult result;
    const Replication replication{StreamAddress(trial)};
    try {
      const auto simulator = Simulator::registry().make(text);
      std::vector<bool> used(1);
      model = network::read_model(simulator.options, simulator->domain(), std::vector{1.0}, used);
      names = simulator->responses();
      result = network::run_network(model, replication);
    } catch (const std::runtime_error& error) {
      // Blocking stations can deadlock, with each other or with a hold.
      REQUIRE_THAT(error.what(), Contains("deadlock"));
      REQUIRE_THAT(text, Contains("when_full: block"));
      continue;
    }
    ++run;
    std::map<std::string, double> y;
    const std::vector<double> general = network::run_network(model, replication, {.general = true}).responses;
    for (std::size_t k = 0; k < names.size(); ++k) {
      y[names[k]] = result.responses[k];
      CAPTURE(names[k]);
      if (!std::isnan(general[k]) || !std::isnan(result.responses[k]))
        REQUIRE(result.responses[k] == Approx(general[k]).epsilon(1e-10).margin(1e-12));
    }

    // Customers are conserved.
    const double ended = y["arrivals"] - y["unfinished"];
    if (ended > 0)
      REQUIRE(y["served"] == Approx(ended * (1 - y["loss"] - y["abandonment"] - y["balking"])).margin(1e-9));
    std::map<std::string, Index> events;
    network::run_network(model, replication,
                         {.trace = [&](double, std::string_view event, Index, Index, Index) {
                           ++events[std::string(event)];
                         }});
    REQUIRE(double(events["arrive"]) == y["arrivals"]);
    REQUIRE(double(events["leave"]) == y["served"]);
    if (text.find("when_full: block") == std::string::npos) REQUIRE(result.stranded == 0);

    for (const char* share : {"loss", "abandonment", "balking", "level", "utilisation", "blocking", "most",
                              "staff", "bed", "full"}) {
      CAPTURE(share);
      REQUIRE_FALSE(y[share] < -1e-12);
      REQUIRE_FALSE(y[share] > 1 + 1e-12);
    }
    REQUIRE(y["stock_level"] >= 0);
    REQUIRE(y["backlog"] >= -1e-12);
    REQUIRE_FALSE(y["wait"] > std::min(y["cycle_time"], y["longest"]) + 1e-9);
    REQUIRE(y["utilisation"] <= y["most"] + 1e-12);

    // Little's law. Those who were not served add to the areas, as do the branches of a fork to the queues. A
    // batch that never fills stays past the horizon.
    if (stops || y["served"] == 0 || text.find("min: 2") != std::string::npos) continue;
    REQUIRE(y["work_in_progress"] * kHorizon >= y["cycle_time"] * y["served"] - 1e-6);
    REQUIRE(y["queue_length"] * kHorizon >= y["wait"] * y["served"] - 1e-6);
    if (y["served"] < y["arrivals"]) continue;
    ++whole;
    REQUIRE(y["work_in_progress"] * kHorizon == Approx(y["cycle_time"] * y["served"]).margin(1e-6));
    if (!network.forks) REQUIRE(y["queue_length"] * kHorizon == Approx(y["wait"] * y["served"]).margin(1e-6));
  }
  CHECK(run > trials * 0.8);
  CHECK(whole > trials / 10);
}

TEST_CASE("simple networks give the same numbers on their own path", "[simulators][property]") {
  for (Index trial = 0; trial < 40; ++trial) {
    const std::string text = fmt::format(
        "{{type: network, inputs: {{x: [0.99, 1]}}, horizon: 300, {}, responses: {{wait: wait, loss: loss, "
        "gone: abandonment, queue: queue_length, busy: utilisation, at_c: {{measure: cycle_time, station: "
        "c}}}}}}",
        RandomNetwork(trial).simple_text());
    CAPTURE(text);
    const auto simulator = Simulator::registry().make(text);
    std::vector<bool> used(1);
    const network::Model model =
        network::read_model(simulator.options, simulator->domain(), std::vector{1.0}, used);
    const Replication replication{StreamAddress(trial)};
    CHECK_THAT(
        network::run_network(model, replication).responses,
        Catch::Approx(network::run_network(model, replication, {.general = true}).responses).epsilon(1e-10));
  }
}

TEST_CASE("random lines give the same numbers with a calendar as without", "[simulators][property]") {
  Stream random = stream(5);
  for (int trial = 0; trial < 30; ++trial) {
    network::Model model;
    model.classes.push_back({"c", Distribution::exponential(1), 0, {{0, 1}}});
    for (Index j = 0, count = 1 + random.below(5); j < count; ++j) {
      const Index servers = 1 + random.below(16);
      model.stations.push_back({std::to_string(j), servers});
      model.stages.push_back(
          {j, 0, Distribution::weibull(0.5 + 2 * random.uniform(), double(servers) * random.uniform()), {}});
      if (j > 0) model.stages[j - 1].next = {{j, 1}};
    }
    model.warmup = random.below(100);
    model.measures = {{network::Response::wait},
                      {.kind = network::Response::cycle_time, .quantile = 0.9},
                      {.kind = network::Response::wait, .maximum = true}};
    const Replication replication{StreamAddress(trial), 0, 1000};
    CHECK(network::run_network(model, replication).responses ==
          network::run_network(model, replication, {.general = true}).responses);
  }
}

}  // namespace
}  // namespace simsurf::test

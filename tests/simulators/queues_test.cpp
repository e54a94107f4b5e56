#include <hwy/targets.h>

#include <simsurf/designs/run_length.hpp>
#include <simsurf/designs/sobol.hpp>

#include "support.hpp"

namespace simsurf::test {
namespace {

Component<Simulator> queue_model(const std::string& settings) { return Simulator::registry().make(settings); }

/// Each of many design points' sample mean over the truth, less 1, at Whitt's run length.
Tally relative_errors(const Simulator& queue, double rsd, Index points) {
  const Table design = queue.domain().from_unit(sobol_points(points, queue.domain().dimension()));
  Tally errors;
  for (Index i = 0; i < points; ++i) {
    const double truth = queue.truth(design.row(i)).value();
    const Index length = RunLength{RunLength::Rule::whitt, 0, rsd}.for_variance(
        queue.asymptotic_variance(design.row(i)).value(), truth, 64);
    errors.add(tally(run_batch(queue, design.row(i), 64, length, i)).mean() / truth - 1);
  }
  return errors;
}

}  // namespace

TEST_CASE("the queues are unbiased at every RSD, and achieve the smallest", "[simulators]") {
  for (const std::string settings :
       {"mg1", "{type: mg1, dimension: 25}", "jackson", "{type: jackson, dimension: 25, method: jobs}"})
    for (const double rsd : {0.05, 0.1, 0.25}) {
      CAPTURE(settings, rsd);
      const Tally errors = relative_errors(*queue_model(settings), rsd, rsd == 0.05 ? 400 : 1500);
      CHECK(z_score(errors, 0) < 3);
      if (rsd == 0.05)
        CHECK(std::sqrt(errors.variance()) ==
              Approx(0.05).margin(settings.find("mg1") != std::string::npos ? 0.01 : 0.0125));
    }
}

TEST_CASE("every service law and route starts in steady state", "[simulators]") {
  for (const std::string settings :
       {"{type: mg1, service: deterministic}", "{type: mg1, service: erlang, phases: 3}",
        "{type: mg1, service: lognormal, cv: 1.5}",
        "{type: jackson, visits: [[1.5, 0, 2], [0.25, 0.5, 0]], service_rates: [2, 1, 3]}",
        "{type: jackson, method: jobs, visits: [[1,1.5,1], [1,1,1], [1,1,2]], service_rates: [2,3,3]}"}) {
    CAPTURE(settings);
    const auto queue = queue_model(settings);
    const std::vector<double> x = queue->domain().centre();
    for (const Index length : {1, 200})
      CHECK(z_score(tally(run_batch(*queue, x, 20000, length)), queue->truth(x).value()) < 3.5);
  }
}

TEST_CASE("M/M/1 at 0.8 has mean wait 4 and asymptotic variance 1976", "[simulators]") {
  const auto queue = queue_model("{type: mg1, service_rates: [1]}");
  CHECK(queue->truth(std::vector{7.0, 0.8}).value() == Approx(4));
  const Tally waits = tally(run_batch(*queue, std::vector{7.0, 0.8}, 2048, 50000));
  CHECK(z_score(waits, 4) < 3.5);
  CHECK(waits.variance() * 50000 == Approx(1976).epsilon(4 * std::sqrt(2.0 / 2048)));
}

TEST_CASE("the SIMD path equals the plain one, with the same bits on every instruction set", "[simulators]") {
  for (const std::string settings :
       {"{type: mg1, dimension: 25}", "{type: mg1, dimension: 2}", "{type: mg1, dimension: 75}",
        "{type: mg1, dimension: 200}", "{type: jackson, method: jobs}",
        "{type: mg1, dimension: 300, service: erlang}", "{type: mg1, service: lognormal}",
        "{type: mg1, service: deterministic}"}) {
    CAPTURE(settings);
    const auto queue = queue_model(settings);
    const std::vector<double> x = queue->domain().centre();
    const std::vector<Outcome> batch = run_batch(*queue, x, 21, 1003);
    for (Index r = 0; r < 21; ++r)
      CHECK(batch[r].y == Approx(queue->replicate(x, {StreamAddress(1), r, 1003}).y).epsilon(1e-4));
    for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
      hwy::SetSupportedTargetsForTest(target);
      const std::vector<Outcome> again = run_batch(*queue, x, 21, 1003);
      hwy::SetSupportedTargetsForTest(0);
      CHECK(std::equal(batch.begin(), batch.end(), again.begin(),
                       [](const Outcome& a, const Outcome& b) { return a.y == b.y; }));
    }
  }
}

TEST_CASE("jackson's two methods have one distribution, and jobs refuses other routes", "[simulators]") {
  const std::vector<double> x{9, 5, 6, 7, 0.9};
  for (const Index length : {1, 40, 300}) {
    CAPTURE(length);
    const Index count = length > 100 ? 10'000 : 40'000;
    std::vector<std::pair<double, int>> pooled;
    for (const int sign : {1, -1})
      for (const Outcome& run :
           run_batch(*queue_model(sign > 0 ? "jackson" : "{type: jackson, method: jobs}"), x, count, length,
                     2 + sign))
        pooled.emplace_back(run.y, sign);
    std::sort(pooled.begin(), pooled.end());
    int lead = 0, widest = 0;
    for (const auto& entry : pooled) widest = std::max(widest, std::abs(lead += entry.second));
    // The test of Kolmogorov and Smirnov, at 0.1%.
    CHECK(widest < 1.95 * std::sqrt(2 * double(count)));
  }
  CHECK_THROWS_WITH(queue_model("{type: jackson, method: jobs, visits: [[2, 2, 1]]}"),
                    Contains("use method events"));
  CHECK_THROWS_WITH(queue_model("{type: jackson, method: quick}"), Contains("events or jobs"));
}

TEST_CASE("second derivatives match differences of the closed forms", "[simulators]") {
  for (const std::string settings :
       {"mg1", "{type: mg1, service: erlang}", "jackson", "{type: griewank, dimension: 5}"}) {
    const auto simulator = queue_model(settings);
    const std::vector<double> x = simulator->domain().from_unit(random_points(1, 5, 2)).values(),
                              exact = simulator->second_derivatives(x);
    for (Index j = 0; j < 5; ++j) {
      const double step = 1e-4 * simulator->domain().inputs[j].width();
      const auto at = [&](double shift) {
        std::vector<double> moved = x;
        moved[j] += shift;
        return simulator->truth(moved).value();
      };
      CHECK(exact[j] == Approx((at(step) - 2 * at(0) + at(-step)) / square(step)).epsilon(1e-4).margin(1e-7));
    }
  }
}

TEST_CASE("the Jackson network's bottleneck changes inside the default domain", "[simulators]") {
  // Near rho = 1 the cycle time is the bottleneck's alone: (1 - rho) times it is product 1's visits over the
  // rate.
  const auto network = queue_model("jackson");
  const auto at_bottleneck = [&](double first, double second) {
    return 1e-9 * network->truth(std::vector{first, second, 7.5, 7.5, 1 - 1e-9}).value();
  };
  CHECK(at_bottleneck(8, 7) == Approx(2 / 3.0).epsilon(1e-4));
  CHECK(at_bottleneck(7, 8) == Approx(1 / 2.5).epsilon(1e-4));
}

TEST_CASE("common random numbers keep every queue in step", "[simulators]") {
  const char* network =
      "{type: network, inputs: {r: [0.5, 0.6]}, stations: {a: {service: {rate: 1}}}, classes: {c: "
      "{arrivals: {rate: r}, start: a, routing: {a: {a: 0.2}}}}}";
  for (const std::string settings :
       {"mg1", "jackson", "{type: jackson, method: jobs}", "mm1", "painting", "assortment", network}) {
    CAPTURE(settings);
    const auto simulator = queue_model(settings);
    const Domain domain = simulator->domain();
    const auto runs = [&](double u) {
      return run_batch(*simulator, domain.from_unit(Table(1, domain.dimension(), u)).row(0), 60,
                       settings == "assortment" ? 1 : 3000);
    };
    const std::vector<Outcome> here = runs(0.5), near = runs(0.502);
    Tally differences;
    for (std::size_t r = 0; r < here.size(); ++r) differences.add(near[r].y - here[r].y);
    // Independent runs would give twice the variance.
    CHECK(differences.variance() < 0.3 * tally(here).variance());
  }
}

TEST_CASE("perturbation analysis matches the closed form's derivatives", "[simulators]") {
  for (const std::string start : {"steady", "empty"}) {
    const auto queue = queue_model(
        "{type: mm1, arrival_rate: [0.5, 1], gradients: true, customers: 30, start: " + start + "}");
    const std::vector<Outcome> runs = run_batch(*queue, std::vector{0.9, 1.4}, 40000, 30);
    const auto truth = [&](double arrival, double service) {
      return queue->truth(std::vector{arrival, service}).value();
    };
    Tally by_arrival, by_service;
    for (const Outcome& run : runs) {
      by_arrival.add(run.gradient[0]);
      by_service.add(run.gradient[1]);
    }
    CHECK(z_score(tally(runs), truth(0.9, 1.4)) < 3.5);
    CHECK(z_score(by_arrival, (truth(0.9001, 1.4) - truth(0.8999, 1.4)) / 2e-4) < 3.5);
    CHECK(z_score(by_service, (truth(0.9, 1.4001) - truth(0.9, 1.3999)) / 2e-4) < 3.5);
  }
  CHECK(z_score(tally(run_batch(*queue_model("{type: mm1, response: number}"), std::vector{1.5}, 40000, 10)),
                2) < 3.5);
}

TEST_CASE("an unstable queue is refused", "[simulators]") {
  for (const std::string settings : {"{type: mg1, rho: [0.9, 1]}", "{type: jackson, rho: [0.9, 1.2]}",
                                     "{type: mm1, service_rate: [0.9, 2]}"})
    CHECK_THROWS_WITH(queue_model(settings), Contains("unstable"));
}

}  // namespace simsurf::test

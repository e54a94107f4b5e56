#include <numbers>

#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/designs/design.hpp>
#include <simsurf/metamodels/convex/cutting_planes.hpp>

#include "support.hpp"

namespace simsurf::test {

TEST_CASE("orthogonal finds a series' coefficients, under any density", "[metamodels]") {
  const Function legendre_two = [](Point x) {
    return 3 + 2 * std::sqrt(5) * (6 * square(x[0]) - 6 * x[0] + 1);
  };
  const Table skewed = Design::registry()
                           .make("{type: beta, points: 20000, shape: [0.6, 0.9]}")
                           ->generate(Domain::cube(1), stream(2))
                           .table();
  for (const std::string density : {"beta, shape: [0.6, 0.9]", "estimate"}) {
    const FittedModel model = fit("{type: orthogonal, max_terms: 40, density: " + density + "}",
                                  observe(skewed, legendre_two, 0.5));
    // The draws' sd is about 3, so 0.1 is over four standard errors.
    CHECK(parameter(model, "constant").value == Approx(3).margin(0.1));
    CHECK(parameter(model, "phi2(x1)").value == Approx(2).margin(0.1));
  }
  const Function periodic = [](Point x) {
    return std::numbers::sqrt2 * std::sin(4 * std::numbers::pi * x[0]);
  };
  const FittedModel model = fit("{type: orthogonal, basis: fourier, density: uniform}",
                                observe(random_points(5000, 1, 1), periodic, 0.5));
  CHECK(parameter(model, "phi4(x1)").value == Approx(1).margin(0.05));
  CHECK(parameter(model, "terms").value < 15);
}

TEST_CASE("the likelihood ratio matches the closed form nearby, and degenerates far away", "[metamodels]") {
  const auto reweighted = [](Index customers) {
    const auto queue = Simulator::registry().make(
        fmt::format("{{type: mm1, service_rate: [1, 3], likelihood: true, customers: {}}}", customers));
    Observations data;
    data.domain = queue->domain();
    data.points = std::make_shared<Points>(Table(1, 1, 1.5));
    data.append(run_batch(*queue, std::vector{1.5}, 20000, customers), true);
    const FittedModel model = fit("likelihood-ratio", data);
    const Prediction near = model.predict(Table(1, 1, 1.4));
    CHECK(std::abs(near.mean[0] - queue->truth(std::vector{1.4}).value()) < 3.5 * near.sd[0]);
    CHECK(near.warnings.empty());
    // The weights' second moment is (rate^2 / (nominal (2 rate - nominal))) to the number of services.
    CHECK(20000 / near.extra[0].values[0] ==
          Approx(std::pow(1.4 * 1.4 / (1.5 * 1.3), customers - 1)).epsilon(0.05));
    return model.predict(Table(1, 1, 2.2));
  };
  CHECK(reweighted(5).warnings.empty());
  CHECK_THAT(join(reweighted(100).warnings), Contains("degenerate"));
}

TEST_CASE("convex interpolates by the lower envelope, and flags points outside the hull", "[metamodels]") {
  const FittedModel model =
      fit("convex", observe(Table(1, std::vector{0.2, 0.4, 0.6, 0.8}), [](Point x) { return square(x[0]); }));
  const Prediction prediction = model.predict(Table(1, std::vector{0.5, 0.9}));
  CHECK(prediction.mean[0] == Approx((0.16 + 0.36) / 2).margin(1e-6));
  CHECK(prediction.mean[1] >= 0.64 + 0.14 - 1e-6);
  CHECK(prediction.extra[0].values == std::vector{0.0, 1.0});
  const Observations noisy = observe(
      random_points(80, 2, 1), [](Point x) { return square(x[0]); }, 0.3);
  CHECK_THAT(join(fit("{type: convex, max_iterations: 3}", noisy).summary().warnings),
             Contains("not converged") && Contains("violation"));
}

TEST_CASE("cutting planes find the interior-point method's convex fit", "[metamodels]") {
  for (const Index d : {1, 2, 3, 5}) {
    CAPTURE(d);
    const Index n = 250;
    // With d = 2 the points are rounded, so that many are in line, and some equal.
    Matrix points = view(random_points(n, d, d));
    if (d == 2) points = (points * 20).array().round() / 20;
    const Vector noise = view(observe(
                                  to_table(points), [](Point) { return 0; }, 0.3, 1, d)
                                  .mean);
    const convex::Program program{points,
                                  (4 * points.array() - 1).abs().rowwise().mean().matrix() + noise,
                                  Vector::LinSpaced(n, 0.5, 1.5),
                                  Vector::Constant(d, d == 3 ? 0 : -kInfinity),
                                  Vector::Constant(d, d == 3 ? 1 : kInfinity),
                                  1e-6};
    const convex::Solution found = convex::solve_by_cutting_planes(program);
    CHECK(found.converged);
    CHECK((found.values - convex::solve(program).values).cwiseAbs().maxCoeff() < 5e-4);
    double violation = 0;
    for (Index i = 0; i < n; ++i)
      violation = std::max(
          violation, found.values(i) +
                         ((points.rowwise() - points.row(i)) * found.slopes.row(i).transpose() - found.values)
                             .maxCoeff());
    CHECK(violation <= 1e-6);
    CHECK(violation <= found.violation + 1e-12);
  }
}

TEST_CASE("convex converges on all sorts of data", "[metamodels]") {
  for (Index seed = 0; seed < 40; ++seed) {
    CAPTURE(seed);
    const Function shape = [&](Point x) { return double(seed % 3 - 1) * square(x[0] - 0.5) + x.back(); };
    const std::string options = Strings{"", ", monotone: true", ", lipschitz: 0.5",
                                        ", concave: true, monotone: decreasing"}[seed / 4 % 4];
    CHECK(fit("{type: convex" + options + "}", observe(random_points(20 + 4 * seed, 1 + seed % 4, seed),
                                                       shape, seed % 5 == 0 ? 0 : 0.1, 1, seed))
              .summary()
              .warnings.empty());
  }
}

TEST_CASE("cart finds a step, and prunes noise", "[metamodels]") {
  const Function step = [](Point x) { return x[1] < 0.3 ? 1 : (x[0] < 0.6 ? 4 : 2); };
  const FittedModel model = fit("cart", observe(random_points(2000, 4, 1), step, 0.3));
  CHECK(parameter(model, "leaves").value == Approx(3).margin(2));
  CHECK(largest_gap(
            model.mean(Table(4, std::vector{0.1, 0.1, 0.5, 0.5, 0.1, 0.9, 0.5, 0.5, 0.9, 0.9, 0.5, 0.5})),
            std::vector{1.0, 4.0, 2.0}) < 0.1);
}

TEST_CASE("rodeo narrows only the input that matters", "[metamodels]") {
  const Function ridge = [](Point x) { return std::sin(7 * x[2]); };
  const Observations data = observe(random_points(3000, 6, 1), ridge, 0.4, 4);
  const Table points = to_table(0.2 + 0.6 * view(random_points(30, 6, 2)).array());
  CHECK(rmse(fit("rodeo", data), ridge, points) < 0.5 * rmse(fit("vanilla-mls", data), ridge, points));
}

TEST_CASE("additive finds the link and the interactions, and its intervals cover", "[metamodels]") {
  const Function product = [](Point x) { return std::exp(2 * x[0] + std::sin(4 * x[1])); },
                 crossed = [](Point x) { return 8 * (x[2] - 0.5) * (x[5] - 0.5) + std::cos(5 * x[0]); };
  CHECK_THAT(fit("additive", observe(random_points(600, 8, 1), product, 0.2, 4)).summary().notes[0],
             Contains("log link"));
  const Table points = random_points(50, 8, 99);
  Tally covered;
  for (Index seed = 0; seed < 30; ++seed) {
    const FittedModel model = fit("additive", observe(random_points(600, 8, seed), crossed, 0.4, 4, seed));
    CHECK(parameter(model, "variance share x3*x6").value == Approx(0.51).margin(0.05));
    const Prediction prediction = model.predict(points);
    for (Index i = 0; i < 50; ++i)
      covered.add(std::abs(prediction.mean[i] - crossed(points.row(i))) < kZ95 * prediction.sd[i] ? 1 : 0);
  }
  CHECK(covered.mean() == Approx(0.95).margin(0.05));
}

TEST_CASE("neural follows a kink that lies along no axis", "[metamodels]") {
  const Function kink = [](Point x) { return std::abs(x[0] - x[1] + x[2] - x[3] + x[4] - x[5]); };
  const Observations data = observe(random_points(600, 6, 1), kink, 0.1, 2);
  CHECK(rmse(fit("neural", data), kink, random_points(200, 6, 2)) <
        0.4 * rmse(fit("additive", data), kink, random_points(200, 6, 2)));
}

TEST_CASE("auto says what it chose, and chooses by held-out error", "[metamodels]") {
  const Function step = [](Point x) { return x[0] < 0.4 ? 0 : 3; };
  const FittedModel model = fit("{type: auto, candidates: [wls, cart], stack: false}",
                                observe(random_points(300, 2, 1), step, 0.1, 3));
  CHECK_THAT(model.summary().notes[0], Contains("chose cart"));
  const Observations plain = observe(
      random_points(5000, 10, 1), [](Point x) { return x[0] + square(x[1]); }, 0.3, 5);
  CHECK_THAT(fit("auto", plain).summary().notes[0], Contains("no larger than the replications' noise"));
}

}  // namespace simsurf::test

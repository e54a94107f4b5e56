#include <simsurf/metamodels/local/local_fit.hpp>
#include <simsurf/metamodels/local/point_index.hpp>
#include <simsurf/metamodels/mls/bandwidth.hpp>
#include <simsurf/metamodels/mls/curvature.hpp>

#include "support.hpp"

namespace simsurf::test {

TEST_CASE("the local models reproduce a plane, even beyond the data", "[metamodels]") {
  const Function plane = [](Point x) { return 1 + 2 * x[0] - 3 * x[1] + x[2]; };
  Table points = random_points(20, 3, 2);
  points.append(std::vector{1.3, -0.2, 0.0});
  for (const std::string model :
       {"mls", "{type: mls, variant: 2012}", "{type: mls, cap: theorem2}", "vanilla-mls", "rodeo"})
    CHECK(rmse(fit(model, observe(random_points(300, 3, 1), plane)), plane, points) < 1e-8);
}

TEST_CASE("neighbours and windows are those of a plain search", "[metamodels]") {
  const Table points = random_points(3000, 7, 1), queries = random_points(5, 7, 2);
  const PointIndex index(observe(points, [](Point) { return 0; }));
  const auto found = index.nearest(queries, 0, 5, 40);
  for (Index q = 0; q < 5; ++q) {
    const Matrix offsets = view(points).rowwise() - view(queries).row(q);
    std::vector<Index> order = indices(3000), inside = order;
    std::sort(order.begin(), order.end(),
              [&](Index a, Index b) { return offsets.row(a).norm() < offsets.row(b).norm(); });
    order.resize(40);
    std::erase_if(inside, [&](Index i) { return offsets.row(i).cwiseAbs().maxCoeff() >= 0.4; });
    CHECK(found[q] == order);
    CHECK(index.inside(view(queries.row(q)), Vector::Constant(7, 0.4)) == inside);
  }
}

TEST_CASE("second derivatives of a cubic are exact", "[metamodels]") {
  const Matrix t = view(random_points(60, 2, 1)).array() - 0.5;
  const Vector y = 3 * t.col(0).array().square() + t.col(0).array().cube() - 0.5 * t.col(1).array().square() +
                   t.col(1).array();
  CHECK(
      largest_gap(as_point(mls::estimate_curvature(t, y, mls::neighbour_grid(60, 2, 20)).second_derivatives),
                  std::vector{6.0, -1.0}) < 1e-7);
  CHECK(mls::neighbour_grid(5000, 25, 20) == std::vector<Index>{175, 200});
  CHECK(mls::neighbour_grid(100, 25, 20) == std::vector<Index>{100});
}

TEST_CASE("no feasible window has a smaller AMSE than the one chosen", "[metamodels]") {
  Stream random = stream(1);
  for (int trial = 0; trial < 50; ++trial) {
    const mls::BandwidthProblem problem{
        {std::exp(3 * random.normal()), std::exp(3 * random.normal()), trial % 5 == 0 ? 0 : 1.0},
        std::exp(2 * random.normal()) / 100,
        5000,
        trial % 2 == 0 ? 1 : 0.5};
    const auto mass_of = [](const std::vector<double>& h) { return 5000 * 8 * h[0] * h[1] * h[2]; };
    // Equation (4) in three dimensions, where mu_2 = 2/9 and R(K) = 1/5.
    const auto amse = [&](const std::vector<double>& h) {
      return square(2.0 / 9 * view(h).cwiseAbs2().dot(view(problem.curvature))) / 4 +
             0.2 * problem.mean_variance / (5000 * h[0] * h[1] * h[2]);
    };
    const double mass = problem.best_mass(19, 2000);
    const std::vector<double> chosen = problem.half_widths(mass);
    REQUIRE(mass_of(chosen) == Approx(mass));
    REQUIRE(amse(chosen) == Approx(problem.error(mass)));
    REQUIRE(view(chosen).maxCoeff() <= problem.widest / 2 + 1e-12);
    double least = kInfinity;
    for (int rival = 0; rival < 2000; ++rival) {
      std::vector<double> h = chosen;
      for (double& width : h) width = std::min(width * std::exp(0.4 * random.normal()), problem.widest / 2);
      if (mass_of(h) >= 19 && mass_of(h) <= 2000) least = std::min(least, amse(h));
    }
    REQUIRE(amse(chosen) <= least * 1.001);
  }
}

TEST_CASE("stepwise finds a true interaction, and leaves noise alone", "[metamodels]") {
  const Matrix t = view(random_points(200, 4, 1)).array() - 0.3;
  const Vector kernel = 1 - t.cwiseAbs().rowwise().maxCoeff().array(),
               y = 5 + t.col(1).array() * t.col(3).array() * 4;
  CHECK(local_weights(t, kernel, y, {4, 0.2, 0.05})->dot(y) == Approx(5).margin(1e-9));
  CHECK(std::abs(local_weights(t, kernel, y)->dot(y) - 5) > 0.01);
  Tally added;
  for (Index seed = 0; seed < 300; ++seed) {
    const Vector noise = view(observe(
                                  to_table(t), [](Point) { return 0; }, 1, 1, seed)
                                  .mean);
    added.add(*local_weights(t, kernel, noise, {4, 0, 0.05}) == *local_weights(t, kernel, noise) ? 0 : 1);
  }
  CHECK(added.mean() < 0.05 + 3 * std::sqrt(0.05 / 300));
}

TEST_CASE("Theorem 1 bounds the error", "[metamodels]") {
  const Function wave = [](Point x) { return std::sin(3 * x[0] + 2 * x[1]); };
  const Table points = random_points(30, 2, 9);
  Tally ratio;
  for (Index seed = 0; seed < 10; ++seed) {
    const Prediction prediction = fit("{type: mls, error_bound: true, curvature_bound: 9}",
                                      observe(random_points(800, 2, 1), wave, 0.3, 8, seed))
                                      .predict(points);
    for (Index i = 0; i < 30; ++i)
      ratio.add(square((prediction.mean[i] - wave(points.row(i))) / prediction.extra.at(0).values[i]));
  }
  CHECK(ratio.mean() < 1);
  CHECK(ratio.mean() > 0.01);
}

TEST_CASE("estimating the density helps on uneven data", "[metamodels]") {
  const Function wave = [](Point x) { return std::sin(60 * x[0]) + std::sin(60 * x[1]); };
  const auto shrunk = [](const Table& unit) { return to_table(0.1 * view(unit)); };
  Table points = shrunk(random_points(3000, 2, 1));
  for (Index i = 0; i < 30; ++i) points.append(random_points(1, 2, 100 + i).row(0));
  const Observations data = observe(points, wave, 0.1, 4);
  const Table inside = shrunk(random_points(50, 2, 2));
  CHECK(rmse(fit("mls", data), wave, inside) <
        0.5 * rmse(fit("{type: mls, density: uniform}", data), wave, inside));
}

}  // namespace simsurf::test

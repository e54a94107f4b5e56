#include <simsurf/designs/design.hpp>
#include <simsurf/metamodels/kriging/likelihood.hpp>
#include <simsurf/metamodels/sparse_kriging/grid_posterior.hpp>

#include "support.hpp"

namespace simsurf::test {
namespace {

double wave(Point x) { return std::sin(4 * x[0]) * (1 + x[1]) + x.back(); }

Table design(const std::string& settings, Index dimension) {
  return Design::registry().make(settings)->generate(Domain::cube(dimension), stream(1)).table();
}

void check_equal(const Surface& a, const Surface& b, const Table& points, double tolerance) {
  const Prediction first = a.predict(points), second = b.predict(points);
  CHECK(largest_gap(first.mean, second.mean) < tolerance);
  CHECK(largest_gap(to_std(view(first.sd).cwiseAbs2()), to_std(view(second.sd).cwiseAbs2())) < tolerance);
  CHECK(parameter(a, "log likelihood").value ==
        Approx(parameter(b, "log likelihood").value).epsilon(tolerance));
}

}  // namespace

TEST_CASE("the likelihood's gradient matches differences, for every kernel", "[metamodels]") {
  const Table points = random_points(25, 2, 1);
  const kriging::Training training{
      view(points),     view(values_of(wave, points)), Vector::Constant(25, 0.01),
      Vector::Ones(25), Matrix::Ones(25, 1),           {}};
  for (const std::string name : {"gaussian", "laplace", "brownian", "{type: gibf, order: [1, 2]}", "matern",
                                 "{type: matern, smoothness: 3/2}", "{type: matern, form: radial}",
                                 "{type: matern, form: radial, smoothness: 1/2}"}) {
    CAPTURE(name);
    const kriging::Prior prior{kriging::Kernel::registry().make(name).object, Eigen::Vector2d(2, 0.7),
                               Eigen::Vector2d(0.5, 0), 1.3, 0.02};
    const kriging::FreeParameters free{.nugget = true, .warp = prior.kernel->is_stationary()};
    const std::vector<double> x = free.pack(prior);
    std::vector<double> gradient(x.size()), unused(x.size());
    kriging::likelihood_with_gradient(prior, training, free, gradient);
    for (std::size_t k = 0; k < x.size(); ++k) {
      const auto at = [&](double step) {
        std::vector<double> moved = x;
        moved[k] += step;
        return kriging::likelihood_with_gradient(free.unpack(moved, prior), training, free, unused);
      };
      CHECK(gradient[k] == Approx((at(1e-5) - at(-1e-5)) / 2e-5).epsilon(1e-4).margin(1e-6));
    }
  }
}

TEST_CASE("once-integrated Brownian motion has its textbook covariance", "[metamodels]") {
  const auto kernel = kriging::Kernel::registry().make("gibf");
  CHECK(kernel->column(Matrix::Constant(1, 1, 2), Vector::Constant(1, 3), Vector::Zero(1))(0) ==
        Approx(1 + 2 * 3 + 4 * (3 * 3 - 2) / 6.0));
}

TEST_CASE("sparse kriging equals dense kriging", "[metamodels]") {
  for (const auto& [grid, d] : {std::pair<std::string, Index>("{type: sparse-grid, level: 4}", 3),
                                {"{type: random-sparse-grid, points: 900}", 2},
                                {"{type: random-sparse-grid, points: 600}", 12}})
    for (const std::string kernel : {"laplace", "brownian"})
      for (const std::string noise : {"unequal", "zero", "mixed"}) {
        CAPTURE(grid, kernel, noise);
        Observations data = observe(design(grid, d), wave, 0.2, 3);
        for (Index i = 0; i < data.size(); ++i)
          if (noise == "zero" || (noise == "mixed" && i % 3 != 1)) data.variance[i] = 0;
        // As from a file: in natural units, and with no box but the data's own.
        data.points = std::make_shared<Points>(Domain::cube(d, -3, 5).from_unit(data.points->table()));
        data.domain = Domain::around(data.domain.names(), data.points->table());
        const std::string options =
            ", kernel: " + kernel + ", theta: 0.2, variance: 2" + (d == 3 ? ", mean: 0.5}" : "}");
        const FittedModel dense = fit("{type: kriging" + options, data);
        const Table points = Domain::cube(d, -3, 5).from_unit(random_points(20, d, 2));
        check_equal(fit("{type: sparse-kriging" + options, data), dense, points, 1e-8);
        const Prediction iterated =
                             fit("{type: sparse-kriging, solver: iterative" + options, data).predict(points),
                         exact = dense.predict(points);
        CHECK((view(iterated.mean) - view(exact.mean)).cwiseAbs().maxCoeff() < 1e-6);
        CHECK((view(iterated.sd).array() / view(exact.sd).array() - 1).abs().maxCoeff() < 2e-3);
      }
}

TEST_CASE("sparse kriging's gradient matches differences", "[metamodels]") {
  const Observations data = observe(design("{type: random-sparse-grid, points: 1500}", 2), wave, 0.1);
  const sparse::Grid grid = sparse::Grid::recognise(data, false);
  for (const bool brownian : {false, true})
    for (const double noise : {0.0, 0.01}) {
      const auto posterior = [&](Index k, double step) {
        std::vector<double> p{2, 0.5, 1.5, noise};
        p[k] *= std::exp(step);
        return sparse::GridPosterior(grid,
                                     sparse::MarkovBasis(grid, data.domain, brownian, Point(p).first(2)),
                                     p[2], view(data.mean), Vector::Constant(data.size(), p[3]), true);
      };
      const auto slopes = posterior(0, 0).slopes();
      const double exact[] = {slopes.theta[0], slopes.theta[1], slopes.variance, slopes.noise};
      for (Index k = 0; k < 4; ++k)
        CHECK(exact[k] ==
              Approx((posterior(k, 1e-5).log_likelihood() - posterior(k, -1e-5).log_likelihood()) / 2e-5)
                  .epsilon(1e-5)
                  .margin(1e-5));
    }
}

TEST_CASE("sparse kriging says why data is not a grid, and can bridge gaps", "[metamodels]") {
  CHECK_THROWS_WITH(fit("sparse-kriging", observe(random_points(50, 2, 1), wave)),
                    Contains("values of 'x1'"));
  std::vector<Index> rows = indices(49);
  rows.erase(rows.begin() + 1);
  const Observations holed = observe(design("{type: sparse-grid, level: 4}", 2), wave, 0.1, 3).select(rows);
  CHECK_THROWS_WITH(fit("sparse-kriging", holed), Contains("lacks the point x1 = 0.25, x2 = 0.5"));
  check_equal(fit("{type: sparse-kriging, gaps: true, theta: 1, variance: 1}", holed),
              fit("{type: kriging, kernel: laplace, theta: 1, variance: 1}", holed), random_points(10, 2, 1),
              1e-8);
}

TEST_CASE("sparse kriging's estimated mean is its surface's average over the box", "[metamodels]") {
  const Function peak = [](Point x) { return std::exp(-10 * (view(x).array() - 0.5).square().sum()); };
  const FittedModel model =
      fit("sparse-kriging", observe(design("{type: sparse-grid, level: 3}", 6), peak, 0.02, 3));
  const Tally surface(model.mean(random_points(20'000, 6, 1)));
  CHECK(z_score(surface, model.summary().parameters.at(2).value) < 4);
}

TEST_CASE("sparse kriging learns in 816 dimensions", "[metamodels]") {
  const Function sum = [](Point x) { return Tally(x).mean() * 100; };
  const FittedModel model =
      fit("sparse-kriging", observe(design("{type: random-sparse-grid, points: 2000}", 816), sum, 1e-4, 2));
  const Table points = to_table(0.25 + 0.5 * view(random_points(20, 816, 1)).array());
  CHECK(rmse(model, sum, points) < 0.2 * std::sqrt(Tally(values_of(sum, points)).variance()));
  CHECK(view(model.predict(points).sd).minCoeff() > 0);
}

TEST_CASE("the Kronecker and full-rank solvers equal the dense one", "[metamodels]") {
  const Observations data = observe(design("{type: lattice, level: [5, 4, 3]}", 3), wave, 0.1, 3);
  for (const std::string kernel : {"matern", "gaussian", "gibf, order: [0, 1, 1]"}) {
    const std::string common =
        "{type: kriging, theta: [2, 1, 3], variance: 1, noise: pooled, trend: linear, kernel: " + kernel;
    const FittedModel dense = fit(common + "}", data);
    check_equal(fit(common + ", solver: kronecker}", data), dense, random_points(10, 3, 1), 1e-6);
    check_equal(fit(common + ", rank: 60}", data), dense, random_points(10, 3, 1), 1e-5);
  }
  const FittedModel large = fit("kriging", observe(design("{type: lattice, level: 120}", 2), wave, 0.2));
  CHECK_THAT(large.summary().notes[0], Contains("kronecker"));
  CHECK(rmse(large, wave, random_points(50, 2, 1)) < 0.02);
  CHECK_THROWS_WITH(fit("{type: kriging, solver: kronecker, noise: sample}", data), Contains("equal noise"));
}

TEST_CASE("closed-form leave-one-out equals fitting again", "[metamodels]") {
  const Observations data = observe(random_points(15, 2, 1), wave, 0.1, 3);
  const std::string settings = "{type: kriging, theta: 2, variance: 1, trend: linear}";
  const Prediction all = fit(settings, data).leave_one_out().value();
  std::vector<Index> others = indices(14);
  const Prediction last = fit(settings, data.select(others)).predict(Table(data.points->table().row(14)));
  CHECK(all.mean[14] == Approx(last.mean[0]));
  CHECK(all.sd[14] == Approx(last.sd[0]));
}

TEST_CASE("95% intervals cover functions drawn from the model", "[metamodels]") {
  const kriging::Prior prior{kriging::Kernel::registry().make("matern").object, Vector::Constant(2, 3),
                             Vector::Zero(2)};
  Tally covered;
  for (Index seed = 0; seed < 60; ++seed) {
    const Table points = random_points(100, 2, seed);
    const Matrix root =
        Cholesky::regularised(prior.lower_covariance(prior.coordinates(view(points)), false)).lower();
    const Vector path = root * view(observe(
                                        points, [](Point) { return 0; }, 1, 1, 1000 + seed)
                                        .mean);
    Index next = 0;
    const Prediction prediction = fit("kriging", observe(
                                                     points.select_rows(indices(60)),
                                                     [&](Point) { return path(next++); }, 0.3, 5, seed))
                                      .predict(points);
    for (Index i = 60; i < 100; ++i)
      covered.add(std::abs(prediction.mean[i] - path(i)) < kZ95 * prediction.sd[i] ? 1 : 0);
  }
  CHECK(covered.mean() == Approx(0.95).margin(0.03));
}

TEST_CASE("close exact points and wildly unequal noise leave the variance positive", "[metamodels]") {
  Observations uneven = observe(random_points(200, 2, 1), wave, 1e-4, 10);
  const Observations loud = observe(random_points(200, 2, 1), wave, std::sqrt(0.1), 10);
  for (Index i = 0; i < 200; i += 2) {
    uneven.mean[i] = loud.mean[i];
    uneven.variance[i] = loud.variance[i];
  }
  const Table points = random_points(100, 2, 2);
  for (const std::string model : {"kriging", "{type: kriging, kernel: gaussian}"})
    for (const Observations& data :
         {observe(random_points(500, 2, 1), wave, 0, 2), observe(random_points(500, 2, 1), wave), uneven}) {
      const FittedModel fitted = fit(model, data);
      const Prediction prediction = fitted.predict(points);
      const Array errors = (view(prediction.mean) - view(values_of(wave, points))).array().abs();
      CHECK(view(prediction.sd).minCoeff() > 0);
      CHECK(errors.mean() < 1e-3);
      CHECK((errors < 4 * view(prediction.sd).array()).count() >= 90);
    }
}

TEST_CASE("noise that varies is found, with or without replications", "[metamodels]") {
  for (const std::string model : {"kriging", "additive"})
    for (const Index replications : {1, 6}) {
      CAPTURE(model, replications);
      const Table points = random_points(replications == 1 ? 600 : 150, 2, 1);
      Observations data = observe(
          points, [](Point) { return 0; }, 1, replications);
      for (Index i = 0; i < data.size(); ++i) {
        const double sd = 0.03 * std::exp(3 * points(i, 0));
        data.mean[i] = wave(points.row(i)) + sd * data.mean[i];
        data.variance[i] *= square(sd);
      }
      const Prediction prediction = fit(model, data).predict(Table(2, std::vector{0.15, 0.5, 0.85, 0.5}));
      CHECK(prediction.noise_sd[0] == Approx(0.03 * std::exp(0.45)).epsilon(0.3));
      CHECK(prediction.noise_sd[1] == Approx(0.03 * std::exp(2.55)).epsilon(0.3));
    }
}

TEST_CASE("noise shared by all points is not averaged away", "[metamodels]") {
  Observations data = observe(random_points(40, 2, 1), wave, 0.02, 20);
  const std::vector<double> shared = observe(
                                         random_points(20, 1, 1), [](Point) { return 0; }, 1, 1, 5)
                                         .mean;
  for (Index i = 0; i < 40; ++i) {
    view(data.details[i].values, 0, 20) += view(shared);
    data.mean[i] = Tally(data.details[i].values).mean();
    data.variance[i] = Tally(data.details[i].values).variance();
  }
  data.common_random_numbers = true;
  for (const std::string model : {"kriging", "{type: polynomial, degree: 4}"})
    CHECK(fit(model, data).predict(Table(1, 2, 0.5)).sd[0] ==
          Approx(Tally(shared).standard_error()).epsilon(0.2));
}

TEST_CASE("a dense fit that cannot go into memory is refused at once", "[metamodels]") {
  CHECK_THAT(
      memory_refusal(Metamodel::registry().make("{type: kriging, solver: dense}"), {1'000'000, 5}, 1e11),
      Contains("rank") && Contains("sparse-kriging"));
  CHECK(
      memory_refusal(Metamodel::registry().make("{type: kriging, rank: 500}"), {1'000'000, 5}, 1e9).empty());
}

}  // namespace simsurf::test

#include <simsurf/designs/design.hpp>
#include <simsurf/metamodels/kriging/vecchia.hpp>

#include "support.hpp"

namespace simsurf::test {
namespace {

double ridge(Point x) { return std::sin(6 * x[0] * x[1]) + std::cos(4 * x[2]) * x[0]; }

TEST_CASE("with every earlier point for a neighbour, Vecchia's terms are exact", "[metamodels]") {
  using namespace kriging;
  constexpr Index kPoints = 13;
  const Table x = random_points(8 * kPoints, 3, 1);
  const Training all{view(x),
                     view(values_of(ridge, x)),
                     Vector::Constant(x.rows(), 0.01),
                     Vector::Ones(x.rows()),
                     Matrix(x.rows(), 0),
                     {}};
  const FreeParameters free{.nugget = true};
  for (const char* kernel : {"matern", "{type: matern, form: radial, smoothness: 3/2}", "gaussian"}) {
    const Prior prior{Kernel::registry().make(kernel).object, Vector::LinSpaced(3, 1, 2), Vector::Zero(3),
                      1.3, 0.02};
    std::vector<std::vector<Index>> blocks(8, indices(kPoints));
    Vector expected = Vector::Zero(6);
    std::vector<double> gradient(5);
    for (Index b = 0; b < 8; ++b) {
      for (Index& row : blocks[b]) row += b * kPoints;
      for (const Index size : {kPoints, kPoints - 1}) {
        const double sign = size == kPoints ? 1 : -1;
        expected(5) +=
            sign * (likelihood_with_gradient(prior, all.select({blocks[b].begin(), blocks[b].begin() + size}),
                                             free, gradient) +
                    double(size) * 0.9189385332046727);
        expected.head(5) += sign * view(gradient);
      }
    }
    CHECK(conditional_likelihood(prior, all, all.y, blocks, free, gradient) == Approx(expected(5)));
    CHECK(largest_gap(gradient, to_std(expected.head(5))) < 1e-6);
  }
}

TEST_CASE("nearest neighbours are those of a plain scan", "[metamodels]") {
  for (const Index d : {2, 30}) {
    const Matrix points = view(random_points(3000, d, 1)), queries = view(random_points(5, d, 2));
    const auto found = Neighbours(points).nearest(queries, 20);
    for (Index q = 0; q < queries.rows(); ++q) {
      const Vector distances = (points.rowwise() - queries.row(q)).rowwise().norm();
      CHECK((distances.array() <= distances(found[q]).maxCoeff()).count() == 20);
    }
  }
}

TEST_CASE("the Vecchia solver is near the dense one, with little noise or much", "[metamodels]") {
  for (const double noise : {0.02, 0.5}) {
    const Observations data = observe(random_points(1200, 3, 1), ridge, noise);
    const Table points = random_points(500, 3, 2);
    const FittedModel near = fit("{type: kriging, solver: vecchia}", data);
    CHECK(rmse(near, ridge, points) < 1.15 * rmse(fit("{type: kriging, starts: 1}", data), ridge, points));
    CHECK_THAT(near.summary().notes[0], Contains("approximate"));
    CHECK(FittedModel::from_archive(near.archive()).mean(points) == near.mean(points));
    const Prediction found = near.predict(points);
    Tally covered;
    for (Index i = 0; i < points.rows(); ++i)
      covered.add(double(std::abs(found.mean[i] - ridge(points.row(i))) < kZ95 * found.sd[i]));
    CHECK(covered.mean() > 0.88);
  }
}

TEST_CASE("boosting follows steps, a network follows ridges, and screening finds the inputs",
          "[metamodels]") {
  const Function steps = [](Point x) {
    return (x[0] > 0.3 ? 2 : 0) + (x[1] > 0.6 && x[2] > 0.5 ? 1 : 0) + x[2];
  };
  const Table points = random_points(500, 3, 2);
  const Observations stepped = observe(random_points(1000, 3, 1), steps, 0.1);
  CHECK(rmse(fit("boosting", stepped), steps, points) <
        0.5 * rmse(fit("polynomial", stepped), steps, points));
  CHECK(rmse(fit("deep", observe(random_points(3000, 3, 1), ridge, 0.05)), ridge, points) < 0.03);
  const FittedModel screened = fit("screened", observe(random_points(250, 30, 1), ridge, 0.02));
  CHECK_THAT(screened.summary().notes[0], Contains("x1, x2, x3"));
  CHECK(rmse(screened, ridge, random_points(500, 30, 2)) < 0.05);
}

TEST_CASE("a sparse grid with scattered points gives what dense kriging does", "[metamodels]") {
  const Table x = Design::registry()
                      .make("{type: random-sparse-grid, points: 150, scattered: 40}")
                      ->generate(Domain::cube(4), stream(1))
                      .table();
  const Table points = random_points(50, 4, 2);
  for (const std::string kernel : {"laplace", "brownian"})
    for (const Index replications : {1, 3}) {
      const Observations data = observe(x, ridge, replications > 1 ? 0.1 : 0, replications);
      const std::string settings = ", theta: 0.7, variance: 2, kernel: " + kernel + "}";
      const FittedModel sparse = fit("{type: sparse-kriging" + settings, data),
                        dense = fit("{type: kriging" + settings, data);
      CHECK(largest_gap(sparse.mean(points), dense.mean(points)) < 1e-8);
      CHECK(largest_gap(sparse.predict(points).sd, dense.predict(points).sd) < 1e-8);
      CHECK(sparse.summary().warnings.empty());
    }
  const Table pure =
      Design::registry().make("{type: sparse-grid, level: 3}")->generate(Domain::cube(8), stream(1)).table();
  CHECK_THAT(fit("sparse-kriging", observe(pure, ridge)).summary().warnings.at(0),
             Contains("beyond its reach"));
}

}  // namespace
}  // namespace simsurf::test

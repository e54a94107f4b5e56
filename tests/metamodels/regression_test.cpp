#include <simsurf/core/data/data_file.hpp>
#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/experiments/spec/spec.hpp>

#include "support.hpp"

namespace simsurf::test {
namespace {

/// Three lines, with shares and noise that change along x.
Observations labelled_mixture(Index seed) {
  Observations data;
  data.domain = Domain::cube(1);
  Table points(0, 1);
  Stream random = stream(seed);
  for (Index i = 0; i < 9; ++i) {
    const double x = double(i) / 8, sd = 0.1 + 0.1 * x;
    std::vector<Outcome> runs(6);
    for (Outcome& run : runs)
      run = Outcome::mixture({{"1", 0.7 - 0.2 * x, 1 + 2 * x + sd * random.normal()},
                              {"2", 0.25 + 0.2 * x, 4 + x + sd * random.normal()},
                              {"3", 0.05, 9 - x + 2 * sd * random.normal()}});
    points.append(std::vector{x});
    data.append(runs, false);
  }
  data.points = std::make_shared<Points>(points);
  return data;
}

Observations unlabelled_mixture(Index seed, Index points) {
  Stream random = StreamAddress(seed, Activity::model).stream();
  return observe(
      random_points(points, 1, seed),
      [&](Point x) { return random.uniform() < 0.7 ? 1 + 2 * x[0] : 4 - x[0]; }, 0.3, 1, seed);
}

double covers(const Surface& model, const std::string& name, double truth) {
  const Parameter found = parameter(model, name);
  return std::abs(found.value - truth) <= found.multiplier * found.standard_error ? 1 : 0;
}

}  // namespace

TEST_CASE("polynomial gives coefficients in natural units, with intervals that cover", "[metamodels]") {
  const Function truth = [](Point x) { return 3 - 0.5 * x[0] + 0.01 * x[0] * x[1] + 2 * square(x[1]); };
  Tally covered;
  for (Index seed = 0; seed < 400; ++seed) {
    Observations data =
        observe(Domain::cube(2, 10, 30).from_unit(random_points(12, 2, seed)), truth, 1, 2, seed);
    data.domain = Domain::cube(2, 10, 30);
    const FittedModel model = fit("polynomial", data);
    covered.add((covers(model, "x1*x2", 0.01) + covers(model, "x2^2", 2) + covers(model, "intercept", 3)) /
                3);
  }
  CHECK(z_score(covered, 0.95) < 3.5);
}

TEST_CASE("wls solves its weighted normal equations, over many blocks", "[metamodels]") {
  const Observations data = observe(
      random_points(20000, 2, 1), [](Point x) { return std::exp(x[0] + x[1]); }, 1, 5);
  Matrix terms = Matrix::Ones(20000, 3);
  terms.rightCols(2) = view(data.points->table());
  const Matrix weighted = view(data.variance).cwiseInverse().asDiagonal() * terms;
  const Vector expected =
      Cholesky(terms.transpose() * weighted).solve(weighted.transpose() * view(data.mean));
  CHECK(parameter(fit("wls", data), "x2").value == Approx(expected(2)).epsilon(1e-10));
}

TEST_CASE("generalised least squares gains from common random numbers", "[metamodels]") {
  // The shared noise is not a line, so ordinary least squares takes part of it for one.
  const Table points = random_points(12, 1, 1);
  const Function line = [](Point x) { return 1 + x[0]; };
  for (const Index replications : {8, 60}) {
    Tally ordinary, generalised;
    for (Index seed = 0; seed < 60; ++seed) {
      Observations data = observe(points, line, 0.05, replications, seed);
      const std::vector<double> shared =
          observe(
              random_points(replications, 1, 1), [](Point) { return 0; }, 1, 1, 100 + seed)
              .mean;
      for (Index i = 0; i < 12; ++i) {
        view(data.details[i].values, 0, replications) += std::cos(5 * points(i, 0)) * view(shared);
        data.mean[i] = Tally(data.details[i].values).mean();
        data.variance[i] = Tally(data.details[i].values).variance();
      }
      ordinary.add(rmse(fit("{type: polynomial, degree: 1}", data), line, points));
      generalised.add(rmse(fit("{type: polynomial, degree: 1, weights: gls}", data), line, points));
    }
    CHECK(generalised.mean() < 0.6 * ordinary.mean());
  }
}

TEST_CASE("switching recovers Table 1's two lines from its unlabelled values", "[metamodels]") {
  const FittedModel model =
      fit("switching", *read_data(bundled_specs() / "published/santos-table-1.csv").observations);
  for (const auto& [name, value] : {std::pair("1 intercept", 7.865),
                                    {"1 x", 0.53},
                                    {"1 share", 2.0 / 3},
                                    {"2 intercept", 6.08},
                                    {"2 x", -1.06}})
    CHECK(parameter(model, std::string("regime ") + name).value == Approx(value).margin(1e-6));
}

TEST_CASE("switching's intervals cover 92% to 98% of the time", "[metamodels]") {
  for (const std::string method : {"wlsq", "mwlsq", "mle"}) {
    CAPTURE(method);
    Tally covered;
    for (Index seed = 0; seed < 300; ++seed) {
      const FittedModel model = fit("{type: switching, method: " + method + "}", labelled_mixture(seed));
      covered.add((covers(model, "regime 1 x1", 2) + covers(model, "regime 2 intercept", 4) +
                   covers(model, "regime 3 x1", -1)) /
                  3);
    }
    CHECK(covered.mean() == Approx(0.95).margin(0.03));
  }
  Tally covered;
  for (Index seed = 0; seed < 200; ++seed) {
    const FittedModel model = fit("{type: switching, regimes: 2, starts: 6}", unlabelled_mixture(seed, 200));
    covered.add((covers(model, "regime 1 x1", 2) + covers(model, "regime 2 intercept", 4) +
                 covers(model, "regime 2 share", 0.3)) /
                3);
  }
  CHECK(covered.mean() == Approx(0.95).margin(0.03));
}

TEST_CASE("switching interpolates shares, and no method beats mwlsq's SSE", "[metamodels]") {
  const Observations data = labelled_mixture(1);
  const FittedModel model = fit("switching", data);
  const Prediction at = model.predict(Table(1, 1, 0.3));
  CHECK(at.extra[1].values[0] == Approx(0.64));
  CHECK(at.mean[0] == Approx(0.64 * 1.6 + 0.31 * 4.3 + 0.05 * 8.7).margin(0.1));
  for (const std::string other : {"wlsq", "mle", "mle, likelihood: printed"})
    CHECK(parameter(model, "SSE").value <=
          parameter(fit("{type: switching, method: " + other + "}", data), "SSE").value + 1e-9);
  CHECK_THAT(fit("switching", unlabelled_mixture(1, 300)).summary().notes[0], Contains("chose 2 regimes"));
}

TEST_CASE("a regime that is missing, alone or constant is reported and stays finite", "[metamodels]") {
  Observations data = labelled_mixture(1);
  data.details[0].regimes.pop_back();
  data.details[1].regimes[2] = {"3", 0.05, 9, kMissing, 1};
  data.details[2].regimes[1].variance = 0;
  data.details[3].regimes.push_back({"rare", 0.001, 20, kMissing, 1});
  for (const std::string method : {"wlsq", "mwlsq", "mle"}) {
    const FittedModel model = fit("{type: switching, method: " + method + "}", data);
    CHECK_THAT(join(model.summary().warnings), Contains("is missing") && Contains("one observation") &&
                                                   Contains("zero variance") && Contains("too few points"));
    for (const Parameter& found : model.summary().parameters) CHECK(std::isfinite(found.value));
    for (const auto& column : model.predict(random_points(5, 1, 1)).extra)
      CHECK(view(column.values).allFinite());
    CHECK(parameter(model, "regime 1 x1").value == Approx(2).margin(0.3));
  }
  CHECK_THROWS_WITH(fit("{type: switching, degree: 9}", data), Contains("at least 10 distinct points"));
}

}  // namespace simsurf::test

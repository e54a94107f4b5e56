#include <algorithm>
#include <numbers>

#include <simsurf/analysis/questions/suggestions.hpp>
#include <simsurf/analysis/report/reports.hpp>
#include <simsurf/designs/random.hpp>
#include <simsurf/designs/sobol.hpp>
#include <simsurf/metamodels/folds.hpp>

#include "support.hpp"

namespace simsurf::test {

TEST_CASE("results follow the definitions of RERMSE and the relative difference", "[analysis]") {
  Manifest manifest;
  manifest.cells = {
      {{}, "s", 1, 10, 2, 0.25, false, {{"good", "", "a", ""}, {"bad", "", "b", ""}, {"late", "", "c", ""}}}};
  const Results results =
      Results::gather(manifest, [](const std::string& key, Index m) -> std::optional<Score> {
        if (key == "c" && m == 1) return std::nullopt;
        Score score{key == "b" && m == 1 ? "failed: no" : "ok",
                    prediction_errors({{m == 0 ? 2.2 : 2.0, 4.4}, {}, {}, {}, {}}, std::vector{2.0, 4.0}),
                    {},
                    ""};
        score.measures["relative_variance"] = 0.04;
        return score;
      });
  const double rermse = std::sqrt(0.03 / 4);
  CHECK(results.rows[0].value("relative_difference") == Approx(100 * (rermse - 0.25) / 0.25));
  CHECK(results.rows[0].value("relative_difference_achieved") == Approx(100 * (rermse - 0.2) / 0.2));
  CHECK(results.rows[0].value("relative_difference_se") == Approx(100 * 0.0025 / (2 * rermse) / 0.25));
  CHECK(results.rows[1].status == "failed: no");
  CHECK(std::isnan(results.rows[1].value("rermse")));
  CHECK_THAT(results.rows[2].status, Contains("partial: 1 of 2"));
  CHECK(surface_errors(std::vector{1.0, 5.0}, std::vector{2.0, 2.0}, Domain::cube(2, 0, 3)) ==
        Measures{{"ise", 45}, {"worst_error", 3}});
}

TEST_CASE("text stays text in every form of a table", "[analysis]") {
  const Sheet sheet{"t", {"name"}, {{"<b>a&b_c%</b>|\\"}}, {}};
  CHECK_THAT(sheet.html(), Contains("&lt;b&gt;a&amp;b_c%&lt;/b&gt;"));
  CHECK_THAT(sheet.markdown(), Contains("&lt;b&gt;a&amp;b\\_c%&lt;/b&gt;\\|\\\\"));
  CHECK_THAT(sheet.latex(), Contains("$<$b$>$a\\&b\\_c\\%"));
}

TEST_CASE("folds hold out each point once, and cross-validation matches leave-one-out", "[analysis]") {
  std::vector<Index> all;
  for (const Fold& fold : make_folds(23, 5, stream(1))) {
    CHECK(fold.training.size() + fold.held_out.size() == 23);
    all.insert(all.end(), fold.held_out.begin(), fold.held_out.end());
  }
  std::sort(all.begin(), all.end());
  CHECK(all == indices(23));
  const Observations data = observe(
      random_points(20, 2, 1), [](Point x) { return x[0] * x[1]; }, 0.1, 4);
  const std::string settings = "{type: kriging, theta: 1, variance: 1}";
  CHECK(largest_gap(cross_validate("", Metamodel::registry().make(settings), data, 20, 1).predicted,
                    fit(settings, data).leave_one_out()->mean) < 1e-7);
}

TEST_CASE("the optimiser finds the global minimum and maximum", "[analysis]") {
  const Function wells = [](Point x) { return square(square(x[0]) - 1) + 0.3 * x[0] + square(x[1] - 0.5); };
  const BatchFunction batch = [&](const Table& x) { return values_of(wells, x); };
  CHECK(largest_gap(find_optimum(batch, Domain::cube(2, -2, 2), {}).x, std::vector{-1.035579, 0.5}) < 1e-4);
  CHECK(find_optimum(batch, Domain::cube(2, -2, 2), {}, {.maximise = true}).value == Approx(9 + 0.6 + 6.25));
}

TEST_CASE("a fitted model gives Ishigami's Sobol indices", "[analysis]") {
  constexpr double kPi = std::numbers::pi;
  const Function ishigami = [](Point u) {
    return std::sin(kPi * (2 * u[0] - 1)) * (1 + 0.1 * std::pow(kPi * (2 * u[2] - 1), 4)) +
           7 * square(std::sin(kPi * (2 * u[1] - 1)));
  };
  const double first = square(1 + 0.02 * std::pow(kPi, 4)) / 2, second = 49.0 / 8,
               both = 0.01 * std::pow(kPi, 8) * 8 / 225, total = first + second + both;
  for (const std::string model : {"kriging", "additive"}) {
    const SobolIndices found = sobol_indices(fit(model, observe(sobol_points(400, 3), ishigami, 0.1)),
                                             Domain::cube(3), 8192, spread_points, 1);
    CHECK(largest_gap(found.first, std::vector{first / total, second / total, 0.0}) < 0.02);
    CHECK(largest_gap(found.total, std::vector{(first + both) / total, second / total, both / total}) < 0.02);
  }
}

TEST_CASE("suggested points beat as many space-filling ones", "[analysis]") {
  // The noise is far larger on one side, where extra runs are worth more than new ground elsewhere.
  const Function wave = [](Point x) { return std::sin(7 * x[0]) * std::cos(4 * x[1]); };
  const auto noisy = [&](const Table& points, Index seed) {
    Observations data = observe(
        points, [](Point) { return 0; }, 1, 5, seed);
    for (Index i = 0; i < data.size(); ++i) {
      const double sd = 0.03 + 0.3 * square(points(i, 0));
      data.mean[i] = wave(points.row(i)) + sd * data.mean[i];
      data.variance[i] *= square(sd);
    }
    return data;
  };
  Tally advantage;
  for (Index seed = 0; seed < 40; ++seed) {
    Stream random = stream(seed);
    Table guided = latin_hypercube(25, 2, random), blind = guided;
    const Observations start = noisy(guided, seed);
    const Table filling = spread_points(15, 2, stream(seed));
    for (const Suggestion& next : suggest_points(fit("kriging", start), start, {15, 5, 256}, spread_points))
      guided.append(next.x);
    for (Index i = 0; i < 15; ++i) blind.append(filling.row(i));
    advantage.add(std::log(rmse(fit("kriging", noisy(blind, seed)), wave, sobol_points(255, 2)) /
                           rmse(fit("kriging", noisy(guided, seed)), wave, sobol_points(255, 2))));
  }
  CAPTURE(advantage.mean());
  CHECK(advantage.mean() > 2 * advantage.standard_error());
}

}  // namespace simsurf::test

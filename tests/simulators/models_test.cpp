#include <simsurf/core/data/csv_reader.hpp>
#include <simsurf/experiments/spec/spec.hpp>

#include "support.hpp"

namespace simsurf::test {
namespace {

Component<Simulator> make(const std::string& settings) { return Simulator::registry().make(settings); }

std::string small_program(const std::string& sense, const std::string& row, const std::string& limit) {
  return "NAME T\n" + sense + "ROWS\n N cost\n " + row +
         " cap\nCOLUMNS\n x cost 3 cap 1\n y cost 2 cap 1\nRHS\n rhs cap " + limit + "\nENDATA\n";
}

}  // namespace

TEST_CASE("the painting line's fluid limit solves its equation", "[simulators]") {
  const std::vector<RegimeOutcome> fluid = make("painting")->regime_truth(std::vector{6.0});
  const double q = 1 - fluid[0].y;
  CHECK(q + 0.2 * q * q + 0.04 * q * q * q + 0.008 * q * q * q * q == Approx(6 / (17.0 / 3)));
  CHECK(fluid[3].y == Approx(0.4153).margin(1e-4));
  CHECK(fluid[1].share == Approx(0.1444).margin(1e-4));
}

TEST_CASE("the painting line agrees with the paper and the fluid limit", "[simulators]") {
  const auto painting = make("painting");
  std::map<double, std::vector<Outcome>> runs;
  Tally squared_scores;
  for (CsvReader table(bundled_specs() / "published/santos-tables-2-and-4.csv"); table.next();) {
    const std::vector<double> x{table.number(0)};
    if (!runs.contains(x[0])) runs[x[0]] = run_batch(*painting, x, 24, 51000, std::ssize(runs));
    const auto s = Index(table.number(1)) - 1;
    Tally rate, share;
    for (const Outcome& run : runs[x[0]]) {
      rate.add(run.regimes[s].y);
      share.add(run.regimes[s].share);
    }
    CAPTURE(x[0], s);
    // The paper has six replications.
    for (const auto& [ours, printed] : {std::pair(rate, table.number(2)), {share, table.number(3)}})
      squared_scores.add(square(ours.mean() - printed) / (ours.variance() * (1.0 / 24 + 1.0 / 6)));
    CHECK(z_score(rate, painting->regime_truth(x)[s].y) < 4);
    CHECK(z_score(share, painting->regime_truth(x)[s].share) < 4);
  }
  // Judged together, since the printed share of regime 3 at 6.8 is itself four standard errors from the fluid
  // limit. The 72 scores have mean 1.1, and count as about 30 independent ones because a run's rates move
  // together.
  CHECK(squared_scores.mean() < 1.1 * (1 + 3 * std::sqrt(2.0 / 30)));
}

TEST_CASE("painting's options move its limit and its runs together", "[simulators]") {
  const auto painting = make(
      "{type: painting, arrivals: deterministic, rework: 0.4, passes: 2, last_failure: keep, paint_time: [4, "
      "5, 6]}");
  CHECK(z_score(tally(run_batch(*painting, std::vector{6.0}, 30, 30000)),
                painting->truth(std::vector{6.0}).value()) < 3.5);
}

TEST_CASE("the newsvendor and Griewank's function match their closed forms", "[simulators]") {
  const auto shop = make("assortment");
  const std::vector<double> x = shop->domain().from_unit(random_points(1, 50, 1)).values();
  CHECK(z_score(tally(run_batch(*shop, x, 5000, 2)), shop->truth(x).value()) < 3.5);
  // One product at price 10.5 has half the market.
  CHECK(make("{type: assortment, dimension: 1}")->truth(std::vector{10.5}).value() ==
        Approx(0.5 * (100 * 4 + 300 * 16 / 21.0)));
  CHECK(make("{type: griewank, dimension: 2}")->truth(std::vector{1.0, 2.0}).value() ==
        Approx(5 / 4000.0 - std::cos(1) * std::cos(std::sqrt(2)) + 1));
}

TEST_CASE("lp solves MPS files, and names an impossible program", "[simulators]") {
  const Scratch scratch;
  const auto from = [&](const std::string& text) {
    return make("{type: lp, spread: 0.9, path: " + scratch.write("p.mps", text).string() + "}");
  };
  CHECK(from(small_program("", "G", "4"))->truth(std::vector{1.0, 2.0}).value() == Approx(4));
  CHECK(from(small_program("OBJSENSE\n    MAX\n", "L", "4"))->truth(std::vector{1.0, 2.0}).value() ==
        Approx(8));
  CHECK_THROWS_WITH(from(small_program("", "L", "-1")), Contains("infeasible"));
  CHECK_THROWS_WITH(from(small_program("OBJSENSE MAX\n", "G", "4")), Contains("unbounded"));
  CHECK_THROWS_WITH(from("NAME T\nROWS\n"), Contains("MPS"));
}

TEST_CASE("the generated program's value is convex, whatever was solved before", "[simulators]") {
  const auto program = make("lp");
  REQUIRE(program->domain().dimension() == 816);
  Table x = program->domain().from_unit(random_points(3, 816, 1));
  for (Index j = 0; j < 816; ++j) x(2, j) = (x(0, j) + x(1, j)) / 2;
  const double first = program->truth(x.row(0)).value();
  CHECK(program->truth(x.row(2)).value() < (first + program->truth(x.row(1)).value()) / 2);
  CHECK(program->truth(x.row(0)).value() == first);
}

}  // namespace simsurf::test

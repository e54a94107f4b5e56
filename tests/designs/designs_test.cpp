#include <set>

#include <simsurf/designs/design.hpp>
#include <simsurf/designs/lattice.hpp>
#include <simsurf/designs/run_length.hpp>
#include <simsurf/designs/sparse_grid.hpp>

#include "support.hpp"

namespace simsurf::test {
namespace {

Table generate(const std::string& settings, Index dimension, Index seed = 1) {
  return Design::registry().make(settings)->generate(Domain::cube(dimension), stream(seed)).table();
}

std::set<std::vector<double>> distinct(const Table& points) {
  std::set<std::vector<double>> rows;
  for (Index i = 0; i < points.rows(); ++i) rows.insert(Table(points.row(i)).values());
  return rows;
}

std::size_t slices_hit(const std::vector<double>& values, double slices) {
  std::set<Index> hit;
  for (const double u : values) hit.insert(Index(u * slices));
  return hit.size();
}

}  // namespace

TEST_CASE("sobol starts after the origin, and scrambling keeps its balance", "[designs]") {
  CHECK(generate("{type: sobol, points: 4}", 2).values() ==
        std::vector{0.5, 0.5, 0.75, 0.25, 0.25, 0.75, 0.375, 0.375});
  const std::string scrambled = "{type: sobol, points: 63, scramble: true}";
  for (Index j = 0; j < 6; ++j) CHECK(slices_hit(generate(scrambled, 6).column(j), 64) == 63);
  CHECK(generate(scrambled, 6, 1).values() != generate(scrambled, 6, 2).values());
  CHECK_THROWS_WITH(generate(scrambled, 4000), Contains("use lhs"));
}

TEST_CASE("a Latin hypercube fills every slice, and beta has its mean", "[designs]") {
  for (Index j = 0; j < 4; ++j) CHECK(slices_hit(generate("{type: lhs, points: 37}", 4).column(j), 37) == 37);
  CHECK(z_score(Tally(generate("{type: beta, points: 2000, shape: [2, 6]}", 1).values()), 0.25) < 3.5);
}

TEST_CASE("a lattice is every combination, and is recognised as one", "[designs]") {
  const Table points = generate("{type: lattice, level: [3, 2]}", 2);
  CHECK(lattice_axes(points) == std::vector<std::vector<double>>{{0, 0.5, 1}, {0, 1}});
  CHECK(lattice_axes(points.select_rows(indices(5))).empty());
  CHECK_THROWS_WITH(generate("{type: lattice, points: 10}", 2), Contains("9 or 16"));
}

TEST_CASE("sparse grids have the sizes of Zhang and Ding (2020)", "[designs]") {
  const std::map<Index, std::vector<double>> sizes{{2, {5, 17, 49, 129}},
                                                   {5, {11, 71, 351, 1471}},
                                                   {10, {21, 241, 2001, 13441}},
                                                   {20, {41, 881, 13201, 154881}},
                                                   {50, {101, 5201, 182001, 4867201}}};
  for (const auto& [d, counts] : sizes)
    for (Index level = 2; level <= 5; ++level) {
      CHECK(sparse_grid_size(d, level) == counts[level - 2]);
      if (counts[level - 2] < 15000)
        CHECK(double(distinct(generate(fmt::format("{{type: sparse-grid, level: {}}}", level), d)).size()) ==
              counts[level - 2]);
    }
  CHECK(distinct(generate("{type: sparse-grid, level: 3}", 1)) ==
        std::set<std::vector<double>>{{0.125}, {0.25}, {0.375}, {0.5}, {0.625}, {0.75}, {0.875}});
}

TEST_CASE("a random sparse grid lies between two complete ones, evenly", "[designs]") {
  const auto coarse = distinct(generate("{type: sparse-grid, level: 3}", 5)),
             fine = distinct(generate("{type: sparse-grid, level: 4}", 5));
  for (const std::size_t n : {71, 72, 150, 350}) {
    const auto grid = distinct(generate(fmt::format("{{type: random-sparse-grid, points: {}}}", n), 5));
    CHECK(grid.size() == n);
    CHECK(std::includes(grid.begin(), grid.end(), coarse.begin(), coarse.end()));
    CHECK(std::includes(fine.begin(), fine.end(), grid.begin(), grid.end()));
  }
  // Of the 280 points of the next level, 40 lie on an axis.
  Tally on_axis;
  for (Index seed = 0; seed < 3000; ++seed)
    on_axis.add(sparse_grid_points(5, 72, stream(seed)).back().size() == 1 ? 1 : 0);
  CHECK(z_score(on_axis, 1.0 / 7) < 3.5);
}

TEST_CASE("run lengths and budgets follow their formulas", "[designs]") {
  CHECK(RunLength{RunLength::Rule::whitt, 0, 0.1}.for_variance(1976, 4, 64) == 193);
  CHECK(split_budget(1e6, 1, 2).points == 100);
  CHECK(split_budget(1e6, 1, 2).replications == 10000);
}

}  // namespace simsurf::test

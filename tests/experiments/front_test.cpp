#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/strategies/front/hypervolume.hpp>

#include "support.hpp"

namespace simsurf::test {
namespace {

bool is_beaten(const Table& by, Point values) {
  return std::ranges::any_of(indices(by.rows()), [&](Index i) { return front::covers(by.row(i), values); });
}

TEST_CASE("the expected gain in hypervolume is that of a count of random points", "[experiments]") {
  constexpr Index kKnown = 12, kTrials = 40'000;
  const Index objectives = GENERATE(2, 3, 4);
  const Table known = random_points(kKnown, objectives, objectives);
  const std::vector<double> means(objectives, 0.25), sds(objectives, 0.15), reference(objectives, 1.0);
  front::OpenRegion open(reference);
  for (Index i = 0; i < kKnown; ++i) open.add(known.row(i));

  // A place between the new point and the reference is gained unless a known point beats it.
  Stream chance = stream(7);
  Tally gains;
  std::vector<double> place(objectives);
  for (Index trial = 0; trial < kTrials; ++trial) {
    double volume = 1;
    for (Index k = 0; k < objectives; ++k) {
      const double value = std::min(means[k] + sds[k] * chance.normal(), 1.0);
      place[k] = std::lerp(value, 1.0, chance.uniform());
      volume *= 1 - value;
    }
    gains.add(is_beaten(known, place) ? 0 : volume);
  }
  CHECK(open.gain(means, sds) == Approx(gains.mean()).margin(4 * gains.standard_error()));
  CHECK(gains.mean() > 20 * gains.standard_error());
}

TEST_CASE("the unbeaten rows are those that no other covers", "[experiments]") {
  const Table values = random_points(200, GENERATE(2, 3, 4), 5);
  const std::vector<Index> kept = front::unbeaten(values);
  for (Index i = 0; i < values.rows(); ++i) {
    std::vector<Index> others = indices(values.rows());
    std::erase(others, i);
    CHECK(is_beaten(values.select_rows(others), values.row(i)) == (std::ranges::count(kept, i) == 0));
  }
}

TEST_CASE("the best few points of a straight front beat nearly as much as evenly spaced ones",
          "[experiments]") {
  constexpr Index kSteps = 200, kChosen = 4;
  Table line(0, 2);
  for (Index i = 0; i <= kSteps; ++i) line.append(std::vector{double(i) / kSteps, 1 - double(i) / kSteps});
  const std::vector<Index> rows = front::best_subset(line, kChosen, std::vector{1.0, 1.0});
  REQUIRE(std::ssize(rows) == kChosen);
  double volume = 0, previous = 0;
  for (const Index row : rows) {
    volume += (line(row, 0) - previous) * (1 - line(row, 0));
    previous = line(row, 0);
  }
  // Without the exchanges, it would be over 2% short.
  CHECK(volume == Approx(kChosen / (2.0 * (kChosen + 1))).epsilon(0.01));
}

}  // namespace
}  // namespace simsurf::test

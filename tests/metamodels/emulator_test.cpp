#include <simsurf/metamodels/emulator/emulator.hpp>

#include "support.hpp"

namespace simsurf::test {
namespace {

double hill(Point x) { return std::sin(4 * x[0]) + square(x[1]); }

Emulator emulator_of_hill(double noise) {
  constexpr Index kPoints = 60, kRuns = 4;
  const Table points = random_points(kPoints, 2, 1);
  const Observations data = observe(points, hill, noise, kRuns);
  std::vector<Index> blocks = indices(kPoints);
  for (Index& block : blocks) block /= 10;
  return {{view(points).array() - 0.5, view(data.mean), Vector::Constant(kPoints, kRuns),
           Vector::Ones(kPoints), view(data.variance), blocks},
          {}};
}

TEST_CASE("the emulator's gradient is that of central differences", "[metamodels]") {
  Emulator emulator = emulator_of_hill(0.1);
  Stream chance = stream(2);
  std::vector<double> at = emulator.parameters(), gradient(at.size()), ignored(at.size());
  for (double& value : at) value += 0.5 * chance.normal();
  emulator.loss(at, gradient);
  for (std::size_t k = 0; k < at.size(); ++k) {
    constexpr double kStep = 1e-5;
    std::vector<double> above = at, below = at;
    above[k] += kStep;
    below[k] -= kStep;
    const double slope = (emulator.loss(above, ignored) - emulator.loss(below, ignored)) / (2 * kStep);
    CHECK(gradient[k] == Approx(slope).epsilon(1e-4).margin(1e-4));
  }
}

TEST_CASE("the emulator learns the noise, and its errors are as large as it says", "[metamodels]") {
  const Emulator emulator = emulator_of_hill(0.1);
  // 180 degrees of freedom give a variance to about 11%.
  CHECK(emulator.total_noise() == Approx(0.01).epsilon(0.35));
  const Table fresh = random_points(200, 2, 3);
  const Matrix at = view(fresh).array() - 0.5;
  const std::vector<double> truths = values_of(hill, fresh);
  const Array errors = emulator.mean(at) - view(truths);
  CHECK(std::sqrt(errors.square().mean()) < 0.05);
  CHECK((errors.abs() < 3 * emulator.sd(at).array()).cast<double>().mean() > 0.9);
}

}  // namespace
}  // namespace simsurf::test

#pragma once

#include <catch2/catch.hpp>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/metamodels/fitted_model.hpp>
#include <simsurf/simulators/simulator.hpp>

namespace simsurf::test {

using Catch::Contains;
using Function = std::function<double(Point)>;

inline Stream stream(Index seed) { return StreamAddress(seed).stream(); }

/// Uniform in the unit cube.
Table random_points(Index count, Index dimension, Index seed);
std::vector<double> values_of(const Function& function, const Table& points);
/// The function plus normal noise, in the unit cube.
Observations observe(const Table& points, const Function& function, double noise_sd = 0,
                     Index replications = 1, Index seed = 1);
FittedModel fit(const std::string& settings, const Observations& data);
double rmse(const Surface& surface, const Function& function, const Table& points);
double largest_gap(Point a, Point b);
Parameter parameter(const Surface& surface, const std::string& name);

/// Independent replications at one point.
std::vector<Outcome> run_batch(const Simulator& simulator, Point x, Index replications, Index length,
                               Index seed = 1);
Tally tally(const std::vector<Outcome>& outcomes);
/// The mean's distance from `expected`, in standard errors.
inline double z_score(const Tally& values, double expected) {
  return std::abs(values.mean() - expected) / values.standard_error();
}

/// A folder that goes when the test ends.
class Scratch {
 public:
  Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  Path operator/(const std::string& name) const { return folder_ / name; }
  Path write(const std::string& name, std::string_view content) const;

 private:
  Path folder_;
};

}  // namespace simsurf::test

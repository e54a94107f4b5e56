#include "support.hpp"

#include <fstream>

#include <simsurf/designs/random.hpp>

namespace simsurf::test {

Table random_points(Index count, Index dimension, Index seed) {
  Stream source = StreamAddress(seed, Activity::design).stream();
  return uniform_points(count, dimension, source);
}

std::vector<double> values_of(const Function& function, const Table& points) {
  std::vector<double> values(points.rows());
  for (Index i = 0; i < points.rows(); ++i) values[i] = function(points.row(i));
  return values;
}

Observations observe(const Table& points, const Function& function, double noise_sd, Index replications,
                     Index seed) {
  Observations data;
  data.domain = Domain::cube(points.columns());
  data.points = std::make_shared<Points>(points);
  Stream noise = stream(seed);
  std::vector<Outcome> outcomes(replications);
  for (const double value : values_of(function, points)) {
    for (Outcome& outcome : outcomes) outcome.y = value + noise_sd * noise.normal();
    data.append(outcomes, true);
  }
  return data;
}

FittedModel fit(const std::string& settings, const Observations& data) {
  return {Metamodel::registry().make(settings), std::make_shared<Observations>(data)};
}

double rmse(const Surface& surface, const Function& function, const Table& points) {
  const std::vector<double> predicted = surface.mean(points), truth = values_of(function, points);
  Tally squares;
  for (std::size_t i = 0; i < truth.size(); ++i) squares.add(square(predicted[i] - truth[i]));
  return std::sqrt(squares.mean());
}

double largest_gap(Point a, Point b) {
  REQUIRE(a.size() == b.size());
  REQUIRE(!a.empty());
  double gap = 0;
  for (std::size_t i = 0; i < a.size(); ++i)
    gap = std::isnan(a[i] - b[i]) ? kInfinity : std::max(gap, std::abs(a[i] - b[i]));
  return gap;
}

Parameter parameter(const Surface& surface, const std::string& name) {
  for (const Parameter& found : surface.summary().parameters)
    if (found.name == name) return found;
  throw WorkError("there is no parameter '{}'", name);
}

std::vector<Outcome> run_batch(const Simulator& simulator, Point x, Index replications, Index length,
                               Index seed) {
  std::vector<Outcome> outcomes(replications);
  simulator.replicate_batch(x, {StreamAddress(seed), 0, length}, outcomes);
  return outcomes;
}

Tally tally(const std::vector<Outcome>& outcomes) {
  Tally values;
  for (const Outcome& outcome : outcomes) values.add(outcome.y);
  return values;
}

Scratch::Scratch() {
  std::string pattern = std::filesystem::temp_directory_path() / "simsurf-XXXXXX";
  REQUIRE(::mkdtemp(pattern.data()) != nullptr);
  folder_ = pattern;
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

Path Scratch::write(const std::string& name, std::string_view content) const {
  std::ofstream(folder_ / name, std::ios::binary) << content;
  return folder_ / name;
}

}  // namespace simsurf::test

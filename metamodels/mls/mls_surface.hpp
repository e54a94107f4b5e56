#pragma once

#include <simsurf/metamodels/local/local_fit.hpp>
#include <simsurf/metamodels/local/point_index.hpp>
#include <simsurf/metamodels/metamodel.hpp>
#include <simsurf/metamodels/mls/bandwidth.hpp>

namespace simsurf::mls {

struct Settings {
  double least_mass = 0;
  double most_mass = 0;
  Index variance_neighbours = 0;
  std::vector<Index> neighbour_grid;
  StepwiseRule stepwise;
  /// A window's side is at most (cap_mass / g)^(1/d) n^(-cap_exponent); no cap if cap_mass is 0.
  double cap_mass = 0;
  double cap_exponent = 0;
  bool estimate_density = false;
  bool report_bound = false;
  double curvature_bound = kMissing;
  /// A row of second derivatives for each point, both in the unit cube. If unset they are estimated locally.
  std::function<Table(const Table&)> second_derivatives;
  /// A global fit that supplies them, kept so that it can be saved.
  SurfacePtr pilot;
};

/// Moving least squares: all the work is done at prediction, in a window chosen for each point.
class MlsSurface : public Surface {
 public:
  MlsSurface(const Observations& data, Settings settings);

  std::vector<double> mean(const Table& x) const override { return predict(x).mean; }
  Prediction predict(const Table& x) const override;
  Summary summary() const override;
  Archive state() const override { return settings_.pilot ? settings_.pilot->state() : Archive(); }

 private:
  struct Window {
    std::vector<Index> members;
    Vector reach;
  };
  struct Estimate {
    double mean;
    double bound;
  };

  BandwidthProblem pose(const Vector& centre, const std::vector<Index>& neighbours,
                        Point known_derivatives) const;
  void set_density(BandwidthProblem& problem, double density) const;
  Window open(const BandwidthProblem& problem, const Vector& centre, double mass) const;
  Window choose_window(BandwidthProblem& problem, const Vector& centre) const;
  Estimate estimate(const Vector& x, const Vector& centre, BandwidthProblem problem) const;
  double error_bound(const BandwidthProblem& problem, const Window& window, const Matrix& offsets,
                     const Vector& weights) const;

  Domain domain_;
  Responses responses_;
  PointIndex index_;
  Settings settings_;
};

}  // namespace simsurf::mls

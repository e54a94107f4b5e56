#pragma once

#include <simsurf/core/table.hpp>

namespace simsurf::mls {

/// The choice of a window at one prediction point, MP(2) of Salemi, Nelson and Staum (2016), in the unit
/// cube. A window's mass is the number of design points that it is expected to hold.
struct BandwidthProblem {
  std::vector<double> curvature;  // absolute second derivatives
  double mean_variance = 0;       // of one design point's mean
  double density = 1;             // design points per unit volume, n g(x)
  double widest = 1;              // the cap f_n on a window's side

  /// The inner procedure: the half-widths with this mass and the least bias, by pegging those that reach the
  /// cap.
  std::vector<double> half_widths(double mass) const;
  /// The bound on the asymptotic mean squared error.
  double error(double mass) const;
  /// The bandwidth procedure: a golden-section search for the mass with the least error.
  double best_mass(double least, double most) const;
};

/// The kernel's reach: a window that would cross a face of the cube is slid inside, and the longer arm
/// counts.
double kernel_reach(double half_width, double centre);

}  // namespace simsurf::mls

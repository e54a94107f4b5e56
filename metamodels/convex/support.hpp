#pragma once

#include <simsurf/core/numerics/linalg.hpp>

namespace simsurf::convex {

/// One point's hyperplane, and the constraints on it that are being kept. Constraint k says that its excess,
/// g_own + offset_k . slope - g_other - limit_k, is not positive. A bound on the slope has its own point as
/// the other.
class Support {
 public:
  struct Constraint {
    Index other;
    double limit = 0;
    double shift = 0;  // its multiplier, over the penalty
    double pressure =
        0;  // the excess plus the shift; the penalty is on the square of this, if it is positive
  };

  Support(Index own, Vector slope) : own_(own), slope_(std::move(slope)), anchor_(slope_) {}

  const Vector& slope() const { return slope_; }
  const std::vector<Constraint>& constraints() const { return constraints_; }
  void add(Index other, const Vector& offset, double limit = 0);
  /// Forgets the slackest pairs that have no multiplier, until `most` constraints are left.
  void prune(Index most);

  /// Gives the slope the least penalty for these values, to within the square of `accuracy`.
  void settle(const Vector& values, double accuracy);
  /// Moves the multipliers, for a penalty that has been multiplied by `growth`.
  void update_multipliers(double growth);

  /// Appends the other point of each pressed constraint, and a row of Q, where I - Q Q' is the penalty's
  /// Hessian in those excesses when the slope is free to follow.
  void append_curvature(std::vector<std::int32_t>& others, std::vector<double>& basis) const;

 private:
  const double* offset(Index k) const { return &offsets_[k * slope_.size()]; }
  /// The Cholesky factor of the Hessian in the slope, by rows.
  void factorise(std::vector<double>& factor) const;
  double line_minimum(Point changes, double slope_of_pull, double curvature_of_pull) const;

  Index own_;
  Vector slope_, anchor_;
  std::vector<Constraint> constraints_;
  std::vector<double> offsets_;
};

}  // namespace simsurf::convex

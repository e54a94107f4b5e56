#pragma once

#include <simsurf/core/observations.hpp>

namespace simsurf {

/// The part of its box that some data fills.
class Support {
 public:
  /// The whole box.
  Support() = default;
  Support(const Domain& domain, const Points& points);

  /// Whether some inputs move together, exactly or nearly.
  bool is_thin() const { return !slabs_.empty(); }
  /// "a + b + c = 1", for each such relation.
  Strings relations() const;
  /// Moves x as little as it takes to keep the relations. Discrete inputs, and those `held`, stay.
  void project(std::span<double> x, const std::vector<bool>& held = {}) const;
  /// Over 1 if x breaks a relation, or is much further from the data than its points are from each other.
  /// Missing inputs count for nothing.
  double remoteness(Point x) const;

 private:
  /// The data lies within low <= normal . x <= high.
  struct Slab {
    std::vector<double> normal;
    double low, high;
    bool exact;
  };

  void find_slabs(const Table& points);
  double nearest(Point unit, Index except, double enough) const;
  std::vector<double> spread_inputs(Point x) const;

  Domain domain_;
  std::vector<Slab> slabs_;
  std::vector<Index> spread_;  // the inputs with many values
  Table unit_;
  double radius_ = kInfinity;
};

}  // namespace simsurf

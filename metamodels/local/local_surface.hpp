#pragma once

#include <simsurf/metamodels/local/point_index.hpp>
#include <simsurf/metamodels/metamodel.hpp>

namespace simsurf {

/// A surface that works out each prediction from the nearest design points.
class LocalSurface : public Surface {
 public:
  LocalSurface(const Observations& data, Index neighbours)
      : domain_(data.domain),
        index_(data),
        means_(view(data.mean)),
        neighbours_(std::min(neighbours, data.size())) {}

  std::vector<double> mean(const Table& x) const override;

 protected:
  /// `offsets` has a row for each of the points in `nearest`, nearest first, in the unit cube.
  virtual double estimate(const Matrix& offsets, const Vector& means,
                          const std::vector<Index>& nearest) const = 0;
  /// The variance of each point's mean: smoothed, or with single replications taken from the differences
  /// between nearest neighbours.
  Vector mean_variances(const Observations& data) const;
  const PointIndex& index() const { return index_; }

 private:
  Domain domain_;
  PointIndex index_;
  Vector means_;
  Index neighbours_;
};

}  // namespace simsurf

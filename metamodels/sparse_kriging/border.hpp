#pragma once

#include <simsurf/metamodels/kriging/prior.hpp>
#include <simsurf/metamodels/sparse_kriging/grid_posterior.hpp>

namespace simsurf::sparse {

inline constexpr Index kMostScattered = 5000;

/// Data that is a sparse grid, and perhaps some points that are off it.
struct GridAndRest {
  /// Throws InputError, as Grid::recognise does, if there is no grid in the data.
  static GridAndRest recognise(const Observations& data, bool fill_gaps);

  Grid grid;
  std::vector<Index> scattered;
};

/// The grid's posterior, conditioned further on scattered points. That is the block elimination of the whole
/// covariance, so it is exact.
class Border {
 public:
  /// The prior is the grid's, with its kernel set. `y` and `noise` are those of the points `x`.
  Border(const GridPosterior& grid, kriging::Prior prior, const Domain& domain, const Table& x,
         const Vector& y, const Vector& noise);

  /// Of the scattered values, given the grid's.
  double log_likelihood() const { return log_likelihood_; }
  std::pair<Vector, Vector> predict(const Table& x, Index begin, Index end, bool with_variance) const;

 private:
  const GridPosterior& grid_;
  kriging::Prior prior_;
  const Domain& domain_;
  Matrix coordinates_;
  GridPosterior::Features weighted_;
  Cholesky factor_;
  Vector pulls_;
  double log_likelihood_ = 0;
};

}  // namespace simsurf::sparse

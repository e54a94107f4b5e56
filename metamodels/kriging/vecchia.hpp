#pragma once

#include <simsurf/metamodels/kriging/likelihood.hpp>
#include <simsurf/metamodels/kriging/low_rank.hpp>
#include <simsurf/metamodels/local/neighbours.hpp>

namespace simsurf::kriging {

/// Maximises Vecchia's likelihood, in which each point depends only on its nearest earlier ones in the
/// kernel's own coordinates (Katzfuss, Guinness and Lawrence 2022).
Prior estimate_by_neighbours(const Prior& start, const Training& training, const Search& search,
                             Stream stream);

/// A sum of log p(y | its neighbours' y), with its gradient. Each block lists the neighbours, then the point.
double conditional_likelihood(const Prior& prior, const Training& training, const Vector& residuals,
                              const std::vector<std::vector<Index>>& blocks, const FreeParameters& free,
                              std::span<double> gradient);

/// Kriging from each query's nearest points. They cannot average much noise away, so they only correct a
/// low-rank fit to all the data.
class VecchiaPosterior : public LowRankPosterior {
 public:
  /// `freedom` is the share of the process's variance that is left to the correction.
  VecchiaPosterior(const Prior& prior, const Training& training, Index neighbours, double freedom);
  /// The freedom that best predicts some held-out points.
  static double choose_freedom(const Prior& prior, const Training& training, Index neighbours, Stream stream);

  Vector mean(const Matrix& unit, const Matrix& trend) const override;
  std::pair<Vector, Vector> mean_and_variance(const Matrix& unit, const Matrix& trend) const override;

 private:
  /// The corrections, a column for each freedom, and the variances of plain kriging from the neighbours.
  std::pair<Matrix, Vector> correct(const Matrix& unit, Point freedoms, bool with_variance) const;

  Index count_;
  double freedom_;
  RowMatrix coordinates_;
  Vector residuals_, noise_;
  Neighbours neighbours_;
};

/// Some points' residuals from their prediction by the rest, and those residuals' variances.
std::pair<Vector, Vector> residuals_by_neighbours(const Prior& prior, const Training& training,
                                                  const std::vector<Index>& rows, Index neighbours);

}  // namespace simsurf::kriging

#pragma once

#include <memory>

#include <simsurf/metamodels/sparse_kriging/elimination.hpp>
#include <simsurf/metamodels/sparse_kriging/markov_basis.hpp>

namespace simsurf::sparse {

class Iteration;

/// When the system is solved by iteration instead of being factorised.
struct FactorLimits {
  Index largest_block = std::numeric_limits<Index>::max();
  /// With more unknowns than that block, no elimination is even tried if it would start from more entries.
  Index most_entries = std::numeric_limits<Index>::max();
};

/// The exact posterior of the basis coefficients c, where y = Phi c + noise and c has covariance D.
///
/// Only a noisy node with descendants keeps an unknown. A leaf's coefficient affects no other observation, so
/// it just adds to that node's noise; and an exact node's coefficient follows from its ancestors'. So zero
/// noise, anywhere or everywhere, needs no approximation, and the system is far smaller than the grid.
class GridPosterior {
 public:
  /// `y` and `noise` are by design point. Unless `fit_mean`, the mean is zero.
  GridPosterior(const Grid& grid, MarkovBasis basis, double variance, const Vector& y, const Vector& noise,
                bool fit_mean, FactorLimits limits = {});

  /// Whether the system with these noise variances can be factorised within the limits.
  static bool can_factorise(const Grid& grid, MarkovBasis basis, const Vector& noise, FactorLimits limits);

  bool is_iterative() const { return iteration_ != nullptr; }
  /// Missing if the system was solved by iteration.
  double log_likelihood() const { return log_likelihood_; }
  double mean_level() const { return mean_; }
  /// Replaces the fitted mean by the one at which it equals the surface's own average over the box, if there
  /// is one.
  void match_mean_to_box();
  /// Rows [begin, end) of x, in natural units; the variances only if asked.
  std::pair<Vector, Vector> predict(const Table& x, Index begin, Index end, bool with_variance) const;

  /// What the posterior at some points is made of, a column for each.
  struct Features {
    Vector means, variances;
    Matrix values;      // of the basis
    Vector shortfalls;  // of the constant's own prediction, from 1
    Matrix directions;  // in the unknowns
  };
  Features features(const Table& x, Index begin, Index end, bool with_values) const;
  /// Makes features fit to be the second argument of `covariance_change`.
  Features weighted(Features features) const;
  /// The posterior covariance less the prior's.
  Matrix covariance_change(const Features& a, const Features& weighted_b) const;

  struct Slopes {
    std::vector<double> theta;  // all three in logs
    double variance = 0;
    double noise = 0;  // of every noise variance together
  };
  /// The log likelihood's gradient, provided that the system was factorised, and that the nodes with
  /// descendants are all noisy or all exact.
  Slopes slopes();

 private:
  bool is_unknown(Index node) const { return unknowns_[node] >= 0; }
  /// The variance of what a node's observation adds to its unknowns.
  double spread(Index node) const { return is_unknown(node) ? noise_(node) : noise_(node) + weights_(node); }
  /// The share of a settled node's surprise that is its coefficient.
  double gain(Index node) const { return weights_(node) / spread(node); }
  /// Stops after `factorise`.
  GridPosterior(const Grid& grid, MarkovBasis basis, double variance, const Vector& y, const Vector& noise,
                FactorLimits limits);
  Index substitute_exact_nodes(const RowMatrix& values);
  /// False if that is beyond the limits.
  bool factorise(Index entries, FactorLimits limits);
  void prepare_iteration();
  Matrix solve(const Matrix& b) const;

  const Grid& grid_;
  MarkovBasis basis_;
  double variance_;
  Vector weights_, noise_;
  std::vector<Index> unknowns_;
  // Node i's observation is, less what is known, loads_(line of i) times the unknowns. The two columns of the
  // matrices are for y and for a constant.
  std::vector<double> loads_;
  RowMatrix surprises_, coefficients_;
  Elimination system_;
  bool factorised_ = false;
  std::shared_ptr<const Iteration> iteration_;
  Index unknown_count_ = 0;
  Vector residuals_, fitted_;
  double mean_ = 0, mean_precision_ = kInfinity, log_likelihood_ = 0;
};

}  // namespace simsurf::sparse

#pragma once

#include <simsurf/metamodels/sparse_kriging/grid.hpp>

namespace simsurf::sparse {

/// The hierarchical basis of a tensor Markov kernel on a grid, in which K = Phi D Phi' with Phi unit
/// triangular. The kernel is 1 at the domain's centre, and every product is taken relative to the root's, so
/// that nothing underflows in hundreds of dimensions.
class MarkovBasis {
 public:
  /// `theta` is for each input's unit range in `domain`, as in dense kriging.
  MarkovBasis(const Grid& grid, const Domain& domain, bool brownian, Point theta);

  /// D at a node.
  double weight(Index node) const;
  /// Phi between a node and each of its line, in the line's order.
  void row(Index node, std::vector<double>& values) const;
  /// Every node's basis function at a point in natural units. Returns k(x, x).
  double evaluate(Point x, std::vector<double>& values) const;
  /// Every node's basis function averaged over the grid's box, over the root's average.
  std::vector<double> relative_averages() const;

  /// Adds, to each input's entry, the derivative in its log theta of a function whose derivatives in log D at
  /// this node and in the logs of its row are given.
  void add_slopes(Index node, double by_weight, Point by_row, std::span<double> gradient) const;
  /// The same for the factor that the root lends to every D, given the sum of `by_weight` over the nodes.
  void add_root_slopes(double by_weights, std::span<double> gradient) const;

 private:
  /// A value and the derivative of its log in log theta.
  struct Dual {
    double value, log_slope;
  };
  struct Line {
    bool brownian;
    double theta;          // for the grid's unit range
    double origin, pivot;  // the domain's lower bound and centre, in the grid's units

    template <class T>
    T time(T rate, double u) const;
    template <class T>
    T shape(T rate, GridCoordinate node, double u) const;
    template <class T>
    T weight(T rate, GridCoordinate node) const;
  };

  const Grid& grid_;
  std::vector<Line> lines_;
  double root_weight_ = 1;
  std::vector<double> root_slopes_;
  std::vector<Dual> weights_;              // of each coordinate, over the root's
  std::vector<std::vector<Dual>> chains_;  // its ancestors' shapes at it, by depth
};

}  // namespace simsurf::sparse

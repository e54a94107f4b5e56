#pragma once

#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/core/stream.hpp>

namespace simsurf::neural {

/// A network of several equal hidden layers, in single precision. Points are columns.
class Perceptron {
 public:
  using Floats = Eigen::MatrixXf;
  using Weights = Eigen::VectorXf;

  Perceptron(Index inputs, Index width, Index layers);

  Index size() const { return starts_.back(); }
  Weights random_weights(Stream& stream) const;
  Eigen::RowVectorXf operator()(const Weights& weights, const Floats& x) const;

  /// What a pass over one batch leaves, kept so that the next allocates nothing.
  struct Pass {
    std::vector<Floats> values, slopes;
    Floats error, back;
    Weights gradient;
  };
  /// The gradient of half the weighted sum of squared errors.
  void differentiate(const Weights& weights, const Floats& x, const Eigen::RowVectorXf& y,
                     const Eigen::RowVectorXf& importance, Pass& pass) const;

 private:
  void forward(const Weights& weights, const Floats& x, Pass& pass) const;

  std::vector<Index> widths_, starts_;
};

}  // namespace simsurf::neural

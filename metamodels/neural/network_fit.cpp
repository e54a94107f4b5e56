#include <algorithm>
#include <utility>

#include <simsurf/metamodels/neural/network_fit.hpp>

namespace simsurf::neural {
namespace {

using Grid = Eigen::ArrayXXd;

Grid activations(const Network& network, const MatrixView& inputs) {
  return inputs *
         Eigen::Map<const Matrix>(network.weights.data() + inputs.cols(), inputs.cols(), network.units);
}

/// A hinge with a rounded corner; unlike the logistic softplus it needs no exponential.
Grid hinge(const Grid& a) { return (a + (a.square() + 1).sqrt()) / 2; }

class Trainer {
 public:
  Trainer(bool log_link, Index units, const Matrix& inputs, const Vector& y, const Vector& precisions,
          Stream& stream)
      : inputs_(inputs),
        y_(y),
        roots_(precisions.cwiseSqrt()),
        width_(inputs.cols()),
        network_{log_link, units, Vector::Zero(width_ * (units + 1) + units)} {
    // Each input's weights into the units share a prior, so that an input which matters nowhere fades
    // everywhere.
    for (Index k = 0; k < network_.weights.size(); ++k) {
      const bool in_plane = k < width_, is_height = k >= width_ * (units + 1);
      groups_.push_back(in_plane ? width_ + (k + 1 == width_ ? 1 : 0)
                                 : (is_height ? width_ + 2 : k % width_));
      if (!in_plane)
        network_.weights(k) =
            stream.normal() *
            (is_height ? 0.05 : (groups_[k] + 1 == width_ ? 1 : 3 / std::sqrt(double(width_))));
    }
    decays_ = Array::Constant(width_ + 3, 0.3);
    decays_.head(width_ - 1).setConstant(double(width_) / 30);
  }

  Training run(Index most_steps) {
    const auto n = double(y_.size());
    double squares = residuals(network_).squaredNorm(), damping = 0.1, effective = 0, settled = kInfinity;
    variance_ = squares / n / 100 + 1e-20;
    for (Index step = 0; step < most_steps; ++step) {
      const auto [curvature, pull] = normal_equations();
      if (step >= 8 && step % 2 == 0) effective = reestimate(curvature, squares);
      const Vector decay = variance_ * decays_(groups_);
      const double before = squares + decay.dot(network_.weights.cwiseAbs2());
      for (; damping < 1e6; damping *= 4) {
        Matrix damped = curvature;
        damped.diagonal() += (decay.array() + damping * curvature.diagonal().mean()).matrix();
        Network trial = network_;
        trial.weights += Cholesky::regularised(damped).solve(pull - decay.cwiseProduct(network_.weights));
        const double trial_squares = residuals(trial).squaredNorm();
        if (!(trial_squares + decay.dot(trial.weights.cwiseAbs2()) < before)) continue;
        network_ = trial;
        squares = trial_squares;
        break;
      }
      if (damping >= 1e6) break;
      damping = std::max(damping / 3, 1e-12);
      const double criterion = n * std::log(squares + 1e-30) + 2 * effective;
      if (step % 15 == 14 && std::abs(std::exchange(settled, criterion) - criterion) < 1 + n / 2000) break;
    }
    return {network_, n * std::log(squares / n + 1e-30) + 2 * effective * n / std::max(n - effective, 1.0)};
  }

 private:
  Vector residuals(const Network& network) const {
    return roots_.array() * (y_.array() - network.response(inputs_));
  }

  /// J'J (lower triangle) and J'r.
  std::pair<Matrix, Vector> normal_equations() const {
    constexpr Index kBlock = 256;
    const Index p = network_.weights.size(), units = network_.units;
    Matrix sums = Matrix::Zero(p + 1, p + 1);
    for (Index first = 0; first < y_.size(); first += kBlock) {
      const Index count = std::min(kBlock, y_.size() - first);
      const auto inputs = inputs_.middleRows(first, count);
      const Grid a = activations(network_, inputs), outputs = hinge(a), gates = outputs / (2 * outputs - a);
      const Array fitted = network_.response(inputs), roots = roots_.segment(first, count);
      const Vector scale = network_.log_link ? Array(roots * fitted) : roots;
      Matrix rows(count, p + 1);
      rows.leftCols(width_) = scale.asDiagonal() * inputs;
      for (Index k = 0; k < units; ++k)
        rows.middleCols(width_ * (k + 1), width_) =
            Vector(network_.weights(p - units + k) * gates.col(k)).asDiagonal() * rows.leftCols(width_);
      rows.middleCols(p - units, units) = scale.asDiagonal() * outputs.matrix();
      rows.col(p) = roots * (y_.segment(first, count).array() - fitted);
      add_gram(rows, sums);
    }
    return {sums.topLeftCorner(p, p), sums.row(p).head(p)};
  }

  /// Returns the effective number of parameters.
  double reestimate(Matrix curvature, double squares) {
    const Array decay = variance_ * decays_(groups_);
    curvature.diagonal() += decay.matrix();
    const Array determined =
        (1 - decay * Cholesky::regularised(curvature).inverse().diagonal().array()).max(0);
    Array counts = Array::Zero(decays_.size()), sizes = counts;
    for (Index k = 0; k < determined.size(); ++k) {
      counts(groups_[k]) += determined(k);
      sizes(groups_[k]) += square(network_.weights(k));
    }
    // Half steps in the logarithm: a full one can shut a unit before it has found its direction.
    decays_ = (decays_ * ((counts + 0.1) / (sizes + 1e-4)).max(1e-3)).sqrt();
    variance_ =
        std::sqrt(variance_ * (squares / std::max(double(y_.size()) - determined.sum(), 1.0) + 1e-20));
    return determined.sum();
  }

  const Matrix& inputs_;
  const Vector& y_;
  Vector roots_;
  Index width_;
  Network network_;
  std::vector<Index> groups_;
  Array decays_;  // each group's prior precision
  double variance_ = 1;
};

}  // namespace

Array Network::response(const MatrixView& inputs) const {
  const Array linear =
      inputs * weights.head(inputs.cols()) + hinge(activations(*this, inputs)).matrix() * weights.tail(units);
  return log_link ? Array(linear.max(-30).min(30).exp()) : linear;
}

Training train(bool log_link, Index units, const Matrix& inputs, const Vector& y, const Vector& precisions,
               Index most_steps, Stream stream) {
  return Trainer(log_link, units, inputs, y, precisions, stream).run(most_steps);
}

}  // namespace simsurf::neural

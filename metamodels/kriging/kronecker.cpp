#include <simsurf/designs/lattice.hpp>
#include <simsurf/metamodels/kriging/posterior.hpp>

namespace simsurf::kriging {
namespace {

/// Everything is held in the basis of the covariance's eigenvectors, which are Kronecker products.
class KroneckerPosterior : public Posterior {
 public:
  KroneckerPosterior(const Prior& prior, const Training& training) : Posterior(prior, training) {
    const Table unit = to_table(training.unit);
    const auto axes = lattice_axes(unit);
    const std::vector<Index> places = lattice_places(unit, axes);
    Matrix rotated(training.points(), training.trend.cols() + 1);
    rotated(places, Eigen::indexing::all) = trend_and_values(training);
    eigenvalues_ = Vector::Constant(1, prior.variance);
    for (Index j = 0; j < unit.columns(); ++j) {
      const Index size = std::ssize(axes[j]);
      axes_.emplace_back(prior.coordinates(view(axes[j]).replicate(1, unit.columns())).col(j));
      Matrix& vectors = eigenvectors_.emplace_back(size, size);
      for (Index k = 0; k < size; ++k) vectors.col(k) = axis_column(j, axes_[j](k));
      eigenvalues_ = kronecker(eigenvalues_, eigendecompose(vectors).cwiseMax(0));
      // Transforming the fastest index and making it the slowest, once for each input, restores the order.
      for (Index c = 0; c < rotated.cols(); ++c) {
        const Matrix turned =
            Eigen::Map<const Matrix>(&rotated(0, c), size, rotated.rows() / size).transpose() * vectors;
        rotated.col(c) = turned.reshaped();
      }
    }
    eigenvalues_.array() += training.total_noise(prior)(0) + prior.jitter() * prior.variance;
    const Matrix weights = eigenvalues_.cwiseInverse().asDiagonal() * rotated;
    finish(weights, rotated.transpose() * weights, eigenvalues_.array().log().sum());
  }

 private:
  static Vector kronecker(const Vector& fast, const Vector& slow) {
    return Matrix(fast * slow.transpose()).reshaped();
  }

  Vector axis_column(Index input, double coordinate) const {
    return prior_.kernel->column(axes_[input], Vector::Constant(1, coordinate),
                                 Vector::Constant(1, prior_.theta(input) / 2), input);
  }

  Matrix cross(const Matrix& coordinates) const override {
    Matrix result(eigenvalues_.size(), coordinates.rows());
    for (Index q = 0; q < coordinates.rows(); ++q) {
      Vector product = Vector::Constant(1, prior_.variance);
      for (Index j = 0; j < coordinates.cols(); ++j)
        product = kronecker(product, eigenvectors_[j].transpose() * axis_column(j, coordinates(q, j)));
      result.col(q) = product;
    }
    return result;
  }

  Matrix explained(Matrix crossed) const override {
    return eigenvalues_.array().rsqrt().matrix().asDiagonal() * crossed;
  }

  std::vector<Matrix> axes_, eigenvectors_;
  Vector eigenvalues_;
};

}  // namespace

std::shared_ptr<const Posterior> kronecker_posterior(const Prior& prior, const Training& training) {
  return std::make_shared<KroneckerPosterior>(prior, training);
}

}  // namespace simsurf::kriging

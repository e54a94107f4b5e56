#include <simsurf/core/numerics/minimise.hpp>
#include <simsurf/experiments/study/search/emulator.hpp>

namespace simsurf::search {
namespace {

/// The parameters are logs: these five variances, then a theta for each coordinate.
enum Place : Index { kSmooth, kBowl, kOwn, kShared, kPath, kThetas };
/// The constant's variance, for values of variance 1.
constexpr double kLevel = 4;

Eigen::ArrayXXd distances(const Matrix& a, const Matrix& b) {
  Matrix squares = -2 * a * b.transpose();
  squares.colwise() += a.rowwise().squaredNorm();
  squares.rowwise() += b.rowwise().squaredNorm().transpose();
  return (5 * squares.array()).max(0).sqrt().min(80);
}

/// A slope and a curvature for each coordinate, and one curvature that all share.
Matrix bowl_terms(const Matrix& x) {
  Matrix terms(x.rows(), 2 * x.cols() + 1);
  const Matrix squares = 3 * x.array().square() - 0.25;
  terms << 2 * x, squares, squares.rowwise().sum();
  return terms / std::sqrt(double(x.cols()));
}

Matrix scaled(const Matrix& x, Point parameters) {
  return x * view(parameters.subspan(kThetas)).array().exp().matrix().asDiagonal();
}

}  // namespace

Emulator::Emulator(Data data, const std::vector<double>& parameters)
    : data_(std::move(data)), parameters_(parameters) {
  const Index n = data_.y.size(), d = data_.x.cols();
  centre_ = data_.y.mean();
  scale_ = std::max((data_.y.array() - centre_).matrix().norm() / std::sqrt(double(n)),
                    1e-9 * std::abs(centre_) + 1e-100);
  data_.y = (data_.y.array() - centre_) / scale_;
  data_.scatters /= square(scale_);
  const Array sds = (data_.shapes.array() / data_.counts.array()).sqrt();
  sharing_ = Matrix::NullaryExpr(n, n, [&](Index i, Index k) {
    return i == k || (data_.blocks[i] >= 0 && data_.blocks[i] == data_.blocks[k]) ? sds(i) * sds(k) : 0;
  });

  std::vector<double> cold(kThetas + d, std::log(2 / std::sqrt(double(d))));
  std::copy_n(std::array{0.0, -1.0, -3.0, -3.0, -3.0}.begin(), kThetas, cold.begin());
  SearchOptions options{std::vector(kThetas + d, -5.0), std::vector(kThetas + d, 4.0), 30,
                        0.02 / double(n + 20), 1e-3};
  std::copy_n(std::array{-14.0, -14.0, -18.0, -18.0, -18.0}.begin(), kThetas, options.lower.begin());
  std::fill_n(options.upper.begin(), kThetas, 9.0);
  // Unchecked, the noise that a batch shares would explain why a batch of bad points was bad.
  const Eigen::Array<bool, Eigen::Dynamic, 1> replicated = data_.scatters.array() >= 0;
  if (replicated.count() >= 8) {
    const double seen = replicated.select(data_.scatters.array() / data_.shapes.array(), 0).sum() /
                        double(replicated.count());
    for (const Place place : {kShared, kPath})
      options.upper[place] = std::clamp(std::log(2 * seen + 1e-300), -17.0, 9.0);
  }
  const auto within_bounds = [&](std::vector<double> x) {
    for (const Place place : {kShared, kPath}) x[place] = std::min(x[place], options.upper[place]);
    return x;
  };
  const auto objective = [&](Point x, std::span<double> gradient) { return loss(x, gradient); };
  // A warm start can be stuck on a peak that more data has left behind, so while that is cheap a cold one
  // competes.
  const bool warm = parameters.size() == cold.size();
  Minimum best = warm ? minimise_smooth(objective, within_bounds(parameters), options) : Minimum();
  options.most_evaluations = 60;
  if (!warm || n <= 120 || !std::isfinite(best.value))
    if (Minimum fresh = minimise_smooth(objective, within_bounds(cold), options); fresh.value < best.value)
      best = std::move(fresh);
  parameters_ = best.x.empty() ? cold : best.x;
  loss(parameters_, {});
}

double Emulator::loss(Point parameters, std::span<double> gradient) {
  const Index n = data_.y.size(), d = data_.x.cols();
  const Array variances = view(parameters.first(kThetas)).array().exp();
  const Matrix z = scaled(data_.x, parameters), terms = bowl_terms(data_.x), bowl = terms * terms.transpose();
  const Eigen::ArrayXXd r = distances(z, z), decay = variances(kSmooth) * (-r).exp();
  const Matrix smooth = (1 + r * (1 + r / 3)) * decay;
  const Matrix paths = sharing_.cwiseProduct(bowl);
  Matrix covariance =
      (smooth + variances(kBowl) * bowl + variances(kShared) * sharing_ + variances(kPath) * paths).array() +
      kLevel;
  covariance.diagonal() += variances(kOwn) * sharing_.diagonal() + 1e-11 * covariance.diagonal();
  factor_ = Cholesky::regularised(covariance);
  weights_ = factor_.solve(data_.y);
  if (gradient.empty()) return 0;

  double value = (factor_.log_determinant() + weights_.dot(data_.y)) / 2;
  const Matrix w = (factor_.inverse() - weights_ * weights_.transpose()) / 2,
               pulls = -5.0 / 3 * w.array() * (1 + r) * decay;
  Eigen::Map<Array> slopes(gradient.data(), std::ssize(gradient));
  slopes.head<kThetas>() << w.cwiseProduct(smooth).sum(), variances(kBowl) * w.cwiseProduct(bowl).sum(),
      variances(kOwn) * w.diagonal().dot(sharing_.diagonal()),
      variances(kShared) * w.cwiseProduct(sharing_).sum(), variances(kPath) * w.cwiseProduct(paths).sum();
  slopes.tail(d) = 2 * (pulls.rowwise().sum().asDiagonal() * z - pulls * z).cwiseProduct(z).colwise().sum();

  // The runs' scatter shows the noises' sum. It counts for little, since runs are often skewed.
  const Array freedoms = data_.scatters.array().isNaN().select(0, (data_.counts.array() - 1).min(8) / 4);
  const Eigen::Array3d parts{variances(kOwn), variances(kShared), variances(kPath) * bowl.diagonal().mean()};
  const double noise = parts.sum(),
               squares =
                   (freedoms > 0).select(freedoms * data_.scatters.array() / data_.shapes.array(), 0).sum();
  value += (freedoms.sum() * std::log(noise) + squares / noise) / 2;
  slopes.segment<3>(kOwn) += (freedoms.sum() - squares / noise) / 2 * parts / noise;

  // Weak normal priors, with length scales that grow with the dimension (Hvarfner, Hellsten and Nardi 2024).
  Array usual = Array::Constant(slopes.size(), std::log(2.5 / std::sqrt(double(d)))),
        sds = Array::Constant(slopes.size(), 1.0);
  usual.head<kThetas>() << 0, -1, -4, -4, -5;
  sds.head<kThetas>() << 2.5, 3, 5, 5, 5;
  const Array departures = (view(parameters).array() - usual) / sds;
  slopes = (slopes + departures / sds) / double(n + 20);
  return (value + departures.square().sum() / 2) / double(n + 20);
}

double Emulator::own_noise() const { return square(scale_) * std::exp(parameters_[kOwn]); }
double Emulator::total_noise() const {
  return own_noise() + square(scale_) * (std::exp(parameters_[kShared]) + std::exp(parameters_[kPath]) / 2);
}

Vector Emulator::path_noise(const Matrix& x) const {
  const Matrix terms = bowl_terms(x);
  return square(scale_) * std::exp(parameters_[kPath]) *
         (terms.rowwise() - terms.row(0)).rowwise().squaredNorm();
}

Matrix Emulator::prior(const Matrix& a, const Matrix& b) const {
  const Eigen::ArrayXXd r = distances(scaled(a, parameters_), scaled(b, parameters_));
  return square(scale_) *
         (std::exp(parameters_[kSmooth]) * (1 + r * (1 + r / 3)) * (-r).exp() +
          std::exp(parameters_[kBowl]) * (bowl_terms(a) * bowl_terms(b).transpose()).array() + kLevel);
}

Vector Emulator::prior_variances(const Matrix& x) const {
  return square(scale_) *
         (std::exp(parameters_[kSmooth]) +
          std::exp(parameters_[kBowl]) * bowl_terms(x).rowwise().squaredNorm().array() + kLevel);
}

Vector Emulator::mean(const Matrix& x) const {
  return centre_ + (prior(x, data_.x) * weights_).array() / scale_;
}

Matrix Emulator::explained(const Matrix& x) const { return factor_.whiten(prior(data_.x, x)) / scale_; }

}  // namespace simsurf::search

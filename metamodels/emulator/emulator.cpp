#include <numbers>

#include <simsurf/core/numerics/minimise.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/metamodels/emulator/emulator.hpp>

namespace simsurf {
namespace {

/// The parameters are logs: these five variances, then a theta for each coordinate. Exact values have one
/// more, the variance of the bowl's cross terms.
enum Place : Index { kSmooth, kBowl, kOwn, kShared, kPath, kThetas };
/// The constant's variance, for values of variance 1.
constexpr double kLevel = 4;
/// The usual range of a probit over a domain, which takes the place of the values' standard deviation.
constexpr double kProbitScale = 1.5;
constexpr int kQuickEvaluations = 10, kWarmEvaluations = 30, kColdEvaluations = 60;
/// With more values, a cold start costs too much to compete with a warm one.
constexpr Index kMostForColdStart = 120;
/// The loss is divided by the values and this many more, so that one tolerance suits every size.
constexpr Index kLossPadding = 20;

/// Where a parameter's search starts, its bounds, and its normal prior.
struct Hyperparameter {
  double cold, lower, upper, usual, sd;
};

/// The priors are weak, with length scales that grow with the dimension (Hvarfner, Hellsten and Nardi 2024).
std::vector<Hyperparameter> parameters_of(const Emulator::Data& data) {
  constexpr Hyperparameter kOfSmooth{0, -14, 9, 0, 2.5}, kOfBowl{-1, -14, 9, -1, 3},
      kOfNoise{-3, -18, 9, -4, 5}, kOfPath{-3, -18, 9, -5, 5}, kOfRoughness{-9, -24, 1, -14, 5},
      kAbsent{-30, -31, -29, -30, 1}, kOfCrossTerms{-2, -14, 9, -2, 3};
  const double root = std::sqrt(double(data.x.cols()));
  std::vector<Hyperparameter> all{kOfSmooth, kOfBowl, data.exact ? kOfRoughness : kOfNoise,
                                  data.exact ? kAbsent : kOfNoise, data.exact ? kAbsent : kOfPath};
  all.resize(kThetas + data.x.cols(), {std::log(2 / root), -5, 4, std::log(2.5 / root), 1});
  if (data.exact) all.push_back(kOfCrossTerms);
  return all;
}

std::vector<double> each_parameter(const Emulator::Data& data, double Hyperparameter::*field) {
  std::vector<double> values;
  for (const Hyperparameter& parameter : parameters_of(data)) values.push_back(parameter.*field);
  return values;
}

struct Normal {
  double mean, variance;
};

/// The moments of a probit with this prior, after so many events in so many runs.
Normal given_events(Normal prior, double events, double runs) {
  constexpr Index kNodes = 25;
  constexpr double kReach = 5;
  const auto log_chance = [](double z) { return z < -30 ? -square(z) / 2 : std::log(normal_cdf(z)); };
  Normal found = prior;
  // The second pass is on a finer grid, around what the first found.
  for (int pass = 0; pass < 2; ++pass) {
    const Array nodes = found.mean + std::sqrt(found.variance) * Array::LinSpaced(kNodes, -kReach, kReach);
    Array weights = nodes.unaryExpr([&](double z) {
      return (events > 0 ? events * log_chance(z) : 0) +
             (events < runs ? (runs - events) * log_chance(-z) : 0) -
             square(z - prior.mean) / (2 * prior.variance);
    });
    weights = (weights - weights.maxCoeff()).exp();
    const double mean = (weights * nodes).sum() / weights.sum();
    found = {mean, std::max((weights * (nodes - mean).square()).sum() / weights.sum(),
                            square(nodes(1) - nodes(0)) / 12)};
  }
  return found;
}

Eigen::ArrayXXd distances(const Matrix& a, const Matrix& b) {
  Matrix squares = -2 * a * b.transpose();
  squares.colwise() += a.rowwise().squaredNorm();
  squares.rowwise() += b.rowwise().squaredNorm().transpose();
  return (5 * squares.array()).max(0).sqrt().min(80);
}

/// Of the same distances, which are root 5 times the true ones. Far out it would be too small to be quick.
Eigen::ArrayXXd gaussian_kernel(const Eigen::ArrayXXd& r) { return (-r.square() / 10).max(-80).exp(); }

/// A slope and a curvature for each coordinate, and one curvature that all share.
Matrix bowl_terms(const Matrix& x) {
  Matrix terms(x.rows(), 2 * x.cols() + 1);
  const Matrix squares = 3 * x.array().square() - 0.25;
  terms << 2 * x, squares, squares.rowwise().sum();
  return terms / std::sqrt(double(x.cols()));
}

/// The covariance of a sum of the products of every two coordinates, with this weight over the dimension.
constexpr double kCrossWeight = 18;
Matrix cross_terms(const Matrix& a, const Matrix& b) {
  const Matrix products = a * b.transpose(), a_squares = a.cwiseAbs2(), b_squares = b.cwiseAbs2();
  return kCrossWeight / double(a.cols()) * (products.cwiseAbs2() - a_squares * b_squares.transpose());
}

Matrix scaled(const Matrix& x, Point parameters) {
  return x * view(parameters.subspan(kThetas, x.cols())).array().exp().matrix().asDiagonal();
}

}  // namespace

struct Emulator::Parts {
  Matrix z, bowl, smooth, paths, cross;
  Eigen::ArrayXXd falls;  // the kernel's slope in the distance, over the distance
};

Emulator::Emulator(Data data, const std::vector<double>& parameters, Effort effort)
    : data_(std::move(data)), known_noise_(Vector::Zero(data_.y.size())), parameters_(parameters) {
  if (data_.events_near)
    fit_events();
  else
    fit_values(effort);
}

void Emulator::fit_values(Effort effort) {
  const Index n = data_.y.size();
  centre_ = data_.y.mean();
  scale_ = std::max((data_.y.array() - centre_).matrix().norm() / std::sqrt(double(n)),
                    1e-9 * std::abs(centre_) + 1e-100);
  data_.y = (data_.y.array() - centre_) / scale_;
  data_.scatters /= square(scale_);
  const Array sds = (data_.shapes.array() / data_.counts.array()).sqrt();
  sharing_ = Matrix::NullaryExpr(n, n, [&](Index i, Index k) {
    return i == k || (data_.blocks[i] >= 0 && data_.blocks[i] == data_.blocks[k]) ? sds(i) * sds(k) : 0;
  });
  search(effort == Effort::thorough, effort == Effort::thorough ? kWarmEvaluations : kQuickEvaluations);
}

/// Expectation propagation (Minka 2001): each point's counts are replaced by the normal observation that
/// gives the same posterior moments, and the parameters are fitted to those.
void Emulator::fit_events() {
  constexpr int kRounds = 3, kSweeps = 3;
  constexpr double kDamping = 0.7, kLeastPrecision = 1e-3;
  const Index n = data_.y.size();
  const Array events = data_.y.array() * data_.counts.array();
  centre_ = normal_quantile((events.sum() + 0.5) / (data_.counts.sum() + 1));
  scale_ = kProbitScale;
  sharing_ = Matrix::Zero(n, n);
  data_.scatters.setConstant(kMissing);
  Array precisions = data_.counts.array() / 4,
        pulls = precisions * ((events + 0.5) / (data_.counts.array() + 1)).unaryExpr(&normal_quantile);
  const auto observe = [&] {
    data_.y = (pulls / precisions - centre_) / scale_;
    known_noise_ = precisions.inverse() / square(scale_);
  };
  if (std::ssize(parameters_) != kThetas + data_.x.cols())
    parameters_ = each_parameter(data_, &Hyperparameter::cold);
  observe();
  factorise(parameters_);
  for (int round = 0; round < kRounds; ++round) {
    if (round > 0) search(false, kWarmEvaluations / 2);
    for (int sweep = 0; sweep < kSweeps; ++sweep) {
      const Array diagonal = factor_.inverse().diagonal();
      for (Index i = 0; i < n; ++i) {
        const Normal without{centre_ + scale_ * (data_.y(i) - weights_(i) / diagonal(i)),
                             square(scale_) * std::max(1 / diagonal(i) - known_noise_(i), 1e-6)};
        const Normal with = given_events(without, events(i), data_.counts(i));
        const double precision = std::max(1 / with.variance - 1 / without.variance, kLeastPrecision);
        pulls(i) = std::lerp(pulls(i),
                             with.mean * (precision + 1 / without.variance) - without.mean / without.variance,
                             kDamping);
        precisions(i) = std::lerp(precisions(i), precision, kDamping);
      }
      observe();
      factorise(parameters_);
    }
  }
}

void Emulator::search(bool thorough, int evaluations) {
  constexpr double kLossTolerance = 0.02, kStepTolerance = 1e-3;
  const Index n = data_.y.size();
  const std::vector<double> cold = each_parameter(data_, &Hyperparameter::cold);
  SearchOptions options{each_parameter(data_, &Hyperparameter::lower),
                        each_parameter(data_, &Hyperparameter::upper), evaluations,
                        kLossTolerance / double(n + kLossPadding), kStepTolerance};
  // Unchecked, the noise that a batch shares would explain why a batch of bad points was bad.
  const Eigen::Array<bool, Eigen::Dynamic, 1> replicated = data_.scatters.array() >= 0;
  if (replicated.count() >= 8 && !data_.exact) {
    const double seen = replicated.select(data_.scatters.array() / data_.shapes.array(), 0).sum() /
                        double(replicated.count());
    for (const Place place : {kShared, kPath})
      options.upper[place] = std::clamp(std::log(2 * seen + 1e-300), -17.0, 9.0);
  }
  const auto within_bounds = [&](std::vector<double> x) {
    for (std::size_t k = 0; k < x.size(); ++k) x[k] = std::clamp(x[k], options.lower[k], options.upper[k]);
    return x;
  };
  const auto objective = [&](Point x, std::span<double> gradient) { return loss(x, gradient); };
  // A warm start can be stuck on a peak that more data has left behind, so while that is cheap a cold one
  // competes.
  const bool warm = parameters_.size() == cold.size();
  Minimum best = warm ? minimise_smooth(objective, within_bounds(parameters_), options) : Minimum();
  options.most_evaluations = kColdEvaluations;
  if (!warm || (thorough && n <= kMostForColdStart) || !std::isfinite(best.value))
    if (Minimum fresh = minimise_smooth(objective, within_bounds(cold), options); fresh.value < best.value)
      best = std::move(fresh);
  parameters_ = best.x.empty() ? cold : best.x;
  misfit_ = best.value * double(n + kLossPadding) + double(n) * std::log(scale_);
  factorise(parameters_);
}

Emulator::Parts Emulator::factorise(Point parameters) {
  const Array variances = view(parameters.first(kThetas)).array().exp();
  const Matrix terms = bowl_terms(data_.x);
  Parts parts;
  parts.z = scaled(data_.x, parameters);
  parts.bowl = terms * terms.transpose();
  const Eigen::ArrayXXd r = distances(parts.z, parts.z);
  if (data_.gaussian) {
    parts.smooth = variances(kSmooth) * gaussian_kernel(r);
    parts.falls = -parts.smooth;
  } else {
    const Eigen::ArrayXXd decay = variances(kSmooth) * (-r).exp();
    parts.smooth = (1 + r * (1 + r / 3)) * decay;
    parts.falls = -5.0 / 3 * (1 + r) * decay;
  }
  parts.paths = sharing_.cwiseProduct(parts.bowl);
  Matrix covariance = (parts.smooth + variances(kBowl) * parts.bowl + variances(kShared) * sharing_ +
                       variances(kPath) * parts.paths)
                          .array() +
                      kLevel;
  if (data_.exact) covariance += parts.cross = std::exp(parameters.back()) * cross_terms(data_.x, data_.x);
  covariance.diagonal() +=
      variances(kOwn) * sharing_.diagonal() + 1e-11 * covariance.diagonal() + known_noise_;
  factor_ = Cholesky::regularised(covariance);
  weights_ = factor_.solve(data_.y);
  return parts;
}

double Emulator::loss(Point parameters, std::span<double> gradient) {
  const Index n = data_.y.size(), d = data_.x.cols();
  const Array variances = view(parameters.first(kThetas)).array().exp();
  const auto [z, bowl, smooth, paths, cross, falls] = factorise(parameters);

  double value = (factor_.log_determinant() + weights_.dot(data_.y)) / 2;
  const Matrix w = (factor_.inverse() - weights_ * weights_.transpose()) / 2, pulls = w.array() * falls;
  Eigen::Map<Array> slopes(gradient.data(), std::ssize(gradient));
  slopes.head<kThetas>() << w.cwiseProduct(smooth).sum(), variances(kBowl) * w.cwiseProduct(bowl).sum(),
      variances(kOwn) * w.diagonal().dot(sharing_.diagonal()),
      variances(kShared) * w.cwiseProduct(sharing_).sum(), variances(kPath) * w.cwiseProduct(paths).sum();
  if (data_.exact) slopes(kThetas + d) = w.cwiseProduct(cross).sum();
  slopes.segment(kThetas, d) =
      2 * (pulls.rowwise().sum().asDiagonal() * z - pulls * z).cwiseProduct(z).colwise().sum();

  // The runs' scatter shows the noises' sum. It counts for little, since runs are often skewed.
  const Array freedoms = data_.scatters.array().isNaN().select(0, (data_.counts.array() - 1).min(8) / 4);
  const Eigen::Array3d parts{variances(kOwn), variances(kShared), variances(kPath) * bowl.diagonal().mean()};
  const double noise = parts.sum(),
               squares =
                   (freedoms > 0).select(freedoms * data_.scatters.array() / data_.shapes.array(), 0).sum();
  value += (freedoms.sum() * std::log(noise) + squares / noise) / 2;
  slopes.segment<3>(kOwn) += (freedoms.sum() - squares / noise) / 2 * parts / noise;

  const Array usual = view(each_parameter(data_, &Hyperparameter::usual)),
              sds = view(each_parameter(data_, &Hyperparameter::sd));
  const Array departures = (view(parameters).array() - usual) / sds;
  slopes = (slopes + departures / sds) / double(n + kLossPadding);
  return (value + departures.square().sum() / 2) / double(n + kLossPadding);
}

double Emulator::own_noise() const {
  if (!data_.events_near) return square(scale_) * std::exp(parameters_[kOwn]);
  const double chance = *data_.events_near;
  return chance * (1 - chance) * 2 * std::numbers::pi * std::exp(square(normal_quantile(chance)));
}

double Emulator::total_noise() const {
  if (data_.events_near) return own_noise();
  return own_noise() + square(scale_) * (std::exp(parameters_[kShared]) + std::exp(parameters_[kPath]) / 2);
}

Vector Emulator::noises(const Matrix& x) const {
  return own_noise() +
         square(scale_) * (std::exp(parameters_[kShared]) +
                           std::exp(parameters_[kPath]) * bowl_terms(x).rowwise().squaredNorm().array());
}

Vector Emulator::path_noise(const Matrix& x) const {
  const Matrix terms = bowl_terms(x);
  return square(scale_) * std::exp(parameters_[kPath]) *
         (terms.rowwise() - terms.row(0)).rowwise().squaredNorm();
}

Matrix Emulator::prior(const Matrix& a, const Matrix& b) const {
  const Eigen::ArrayXXd r = distances(scaled(a, parameters_), scaled(b, parameters_));
  const Eigen::ArrayXXd smooth =
      data_.gaussian ? gaussian_kernel(r) : Eigen::ArrayXXd((1 + r * (1 + r / 3)) * (-r).exp());
  Matrix sum = std::exp(parameters_[kSmooth]) * smooth +
               std::exp(parameters_[kBowl]) * (bowl_terms(a) * bowl_terms(b).transpose()).array() + kLevel;
  if (data_.exact) sum += std::exp(parameters_.back()) * cross_terms(a, b);
  return square(scale_) * sum;
}

Vector Emulator::prior_variances(const Matrix& x) const {
  Array sum = std::exp(parameters_[kSmooth]) +
              std::exp(parameters_[kBowl]) * bowl_terms(x).rowwise().squaredNorm().array() + kLevel;
  if (data_.exact)
    sum += std::exp(parameters_.back()) * kCrossWeight / double(x.cols()) *
           (x.rowwise().squaredNorm().array().square() - x.cwiseAbs2().rowwise().squaredNorm().array());
  return square(scale_) * sum;
}

Vector Emulator::held_out_errors() const {
  return weights_.array() / factor_.inverse().diagonal().array().sqrt();
}

Vector Emulator::held_out_sds() const { return scale_ * factor_.inverse().diagonal().array().rsqrt(); }

double Emulator::held_out_skill() const {
  return 1 - (weights_.array() / factor_.inverse().diagonal().array()).square().mean();
}

Vector Emulator::mean(const Matrix& x) const {
  return centre_ + (prior(x, data_.x) * weights_).array() / scale_;
}

Vector Emulator::sd(const Matrix& x) const {
  return (prior_variances(x) - explained(x).colwise().squaredNorm().transpose()).cwiseMax(0).cwiseSqrt();
}

std::pair<Vector, Vector> Emulator::mean_and_sd(const Matrix& x) const {
  Matrix covariances = prior(data_.x, x) / scale_;
  Vector means = centre_ + (covariances.transpose() * weights_).array();
  const Vector known = factor_.whiten(std::move(covariances)).colwise().squaredNorm();
  return {std::move(means), (prior_variances(x) - known).cwiseMax(0).cwiseSqrt()};
}

Matrix Emulator::explained(const Matrix& x) const { return factor_.whiten(prior(data_.x, x)) / scale_; }

}  // namespace simsurf

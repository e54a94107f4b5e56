#include <algorithm>

#include <simsurf/core/numerics/minimise.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/kriging/likelihood.hpp>
#include <simsurf/metamodels/kriging/posterior.hpp>
#include <simsurf/metamodels/kriging/vecchia.hpp>
#include <simsurf/metamodels/kriging/wide_loops.hpp>

namespace simsurf::kriging {
namespace {

constexpr Index kScreeningSize = 250;

/// Two kernels are compared on this many points, since a few hundred often cannot tell them apart.
constexpr Index kComparingSize = 500;

/// Adds the pulls between some consecutive points and all later ones, by matrix products.
void add_radial_pulls(const RadialKernel& kernel, const Matrix& centred, const Matrix& weights, Index first,
                      Index count, std::pair<Matrix, double>& sums) {
  const Index below = centred.rows() - first;
  const auto own = centred.middleRows(first, count), later = centred.bottomRows(below);
  const Array distances = squared_distances(later, own);
  Array values = flushed(kernel.profile(distances));
  Eigen::Map<Matrix> pairs(values.data(), below, count);
  pairs.array() *= weights.block(first, first, below, count).array();
  pairs.topRows(count).triangularView<Eigen::Upper>().setZero();
  sums.second += 2 * values.sum() + weights.diagonal().segment(first, count).sum();
  values *= 2 * kernel.log_slope(distances);
  const Vector of_later = pairs * Vector::Ones(count), of_own = pairs.colwise().sum();
  sums.first.bottomRows(below) += of_later.asDiagonal() * later;
  sums.first.bottomRows(below).noalias() -= pairs * own;
  sums.first.middleRows(first, count) += of_own.asDiagonal() * own;
  sums.first.middleRows(first, count).noalias() -= pairs.transpose() * later;
}

/// The sum over k of weights(i, k) times the derivative of the correlation in each coordinate of point i, and
/// the sum of the weights times the correlations.
std::pair<Matrix, double> pull_on_coordinates(const Prior& prior, const Matrix& coordinates,
                                              const Matrix& weights) {
  // A fixed number of strands, each with its own sums, so that the rounding does not depend on the threads.
  constexpr Index kStrands = 8;
  const Index n = coordinates.rows();
  const bool stationary = prior.kernel->is_stationary();
  std::vector<std::pair<Matrix, double>> sums(kStrands, {Matrix::Zero(n, coordinates.cols()), 0});
  // A rough kernel's slopes are so steep between close points that the products would cancel.
  constexpr Index kPanel = 32, kFewestForProducts = 200;
  const auto* radial = n >= kFewestForProducts && prior.kernel->is_smooth()
                           ? dynamic_cast<const RadialKernel*>(prior.kernel.get())
                           : nullptr;
  const Matrix centred = coordinates.rowwise() - coordinates.colwise().mean();
  parallel_for(kStrands, [&](Index strand) {
    for (Index k = strand * kPanel; radial != nullptr && k < n; k += kStrands * kPanel)
      add_radial_pulls(*radial, centred, weights, k, std::min(kPanel, n - k), sums[strand]);
    for (Index k = strand; radial == nullptr && k < n; k += kStrands) {
      // A stationary kernel pulls the two points of a pair oppositely, so half the pairs will do.
      const Index count = stationary ? n - k - 1 : n;
      const Array values =
          prior.kernel->column(coordinates.bottomRows(count), coordinates.row(k), prior.theta / 2) *
          weights.col(k).tail(count).array();
      const Matrix pulls = prior.kernel->slopes(coordinates.bottomRows(count), coordinates.row(k), values);
      sums[strand].first.bottomRows(count) += pulls;
      if (stationary) sums[strand].first.row(k) -= pulls.colwise().sum();
      sums[strand].second += stationary ? 2 * values.sum() + weights(k, k) : values.sum();
    }
  });
  for (Index strand = 1; strand < kStrands; ++strand) {
    sums[0].first += sums[strand].first;
    sums[0].second += sums[strand].second;
  }
  return sums[0];
}

/// Half the sum of the weights times the covariance, whose lower triangle is given.
double half_inner_product(const Matrix& weights, const Matrix& lower) {
  double total = weights.diagonal().dot(lower.diagonal()) / 2;
  for (Index k = 0; k + 1 < lower.cols(); ++k)
    total += weights.col(k).tail(lower.rows() - k - 1).dot(lower.col(k).tail(lower.rows() - k - 1));
  return total;
}

double kronecker_likelihood(const Prior& prior, const Training& training, const FreeParameters& free,
                            std::span<double> gradient) {
  // Each evaluation is so cheap that differences cost less than the dense gradient would.
  constexpr double kStep = 1e-4;
  const std::vector<double> centre = free.pack(prior);
  parallel_for(std::ssize(gradient), [&](Index k) {
    gradient[k] = 0;
    for (const double step : {kStep, -kStep}) {
      std::vector<double> x = centre;
      x[k] += step;
      gradient[k] +=
          kronecker_posterior(free.unpack(x, prior), training)->restricted_log_likelihood() / (2 * step);
    }
  });
  return kronecker_posterior(prior, training)->restricted_log_likelihood();
}

Peak climb_on(const Prior& start, const Training& training, const FreeParameters& free, bool kronecker,
              double tolerance) {
  return climb(
      [&](const Prior& prior, std::span<double> gradient) {
        return (kronecker ? kronecker_likelihood : likelihood_with_gradient)(prior, training, free, gradient);
      },
      start, free, training.y.size(), training.points(), tolerance);
}

/// What is known apart from the means, added to the log likelihood's gradient; returns its value.
double add_other_evidence(const Prior& prior, const FreeParameters& free, std::span<double> gradient) {
  // Normal priors on logs: the surface turns about twice across the box, and varies as much as the data.
  constexpr double kUsualTheta = 2, kThetaSd = 1, kVarianceSd = 2.5;
  double total = 0;
  if (free.regularised && free.theta) {
    const double departure = std::log(prior.theta.norm() / kUsualTheta) / kThetaSd;
    total -= square(departure) / 2;
    for (Index j = 0; j < prior.theta.size(); ++j)
      gradient[free.isotropic ? 0 : j] -=
          departure / kThetaSd * square(prior.theta(j)) / prior.theta.squaredNorm();
  }
  if (free.regularised && free.variance) {
    total -= square(std::log(prior.variance) / kVarianceSd) / 2;
    gradient[gradient.size() - (free.nugget ? 2 : 1)] -= std::log(prior.variance) / square(kVarianceSd);
  }
  if (free.nugget && free.scatter_squares > 0) {
    total -= (free.scatter_freedom * std::log(prior.nugget) + free.scatter_squares / prior.nugget) / 2;
    gradient.back() += (free.scatter_squares / prior.nugget - free.scatter_freedom) / 2;
  }
  return total;
}

/// The better of a peak and the rival kernel's.
Peak challenge(const Peak& peak, const Search& search, const FreeParameters& free, const Training& training) {
  std::vector<Peak> peaks(2, peak);
  peaks[1].prior.kernel = search.rival;
  parallel_for(2, [&](Index k) { peaks[k] = climb_on(peaks[k].prior, training, free, false, 0.05); });
  return peaks[peaks[1].likelihood > peaks[0].likelihood ? 1 : 0];
}

}  // namespace

Peak climb(const Likelihood& likelihood, const Prior& start, const FreeParameters& free, Index terms,
           Index points, double tolerance) {
  const Index d = start.theta.size();
  const auto bound = [&](double theta, double warp, double variance, double nugget) {
    return free.pack({nullptr, Vector::Constant(d, theta), Vector::Constant(d, warp), variance, nugget,
                      Matrix::Constant(start.mixing.rows(), start.mixing.cols(), warp)});
  };
  // Past a few times the points' spacing, theta only turns the process into noise.
  const double roughest = 20 * std::pow(double(points), 1 / double(d));
  // Dividing by the size makes the first step of L-BFGS a sensible length.
  const double scale = 1 / (double(terms) / 4 + 5);
  const SearchOptions options{bound(1e-3 / double(d), -6, 1e-8, 1e-12), bound(roughest, 6, 1e5, 10),
                              100 + int(std::min<Index>(4 * d, 100)), tolerance * scale, 1e-4};
  const Minimum best = minimise_smooth(
      [&](Point x, std::span<double> gradient) {
        const Prior prior = free.unpack(x, start);
        double value = likelihood(prior, gradient);
        value += add_other_evidence(prior, free, gradient);
        for (double& slope : gradient) slope *= -scale;
        return -scale * value;
      },
      free.pack(start), options);
  return {free.unpack(best.x, start), -best.value / scale};
}

std::vector<double> FreeParameters::pack(const Prior& prior) const {
  std::vector<double> x;
  if (theta)
    x = isotropic ? std::vector{prior.theta.array().log().mean()} : to_std(prior.theta.array().log());
  if (warp) x.insert(x.end(), prior.warp.begin(), prior.warp.end());
  for (const Placing& placing : placings) x.push_back(prior.mixing(placing.row, placing.column));
  if (variance) x.push_back(std::log(prior.variance));
  if (nugget) x.push_back(std::log(prior.nugget));
  return x;
}

Prior FreeParameters::unpack(Point x, Prior prior) const {
  auto next = x.begin();
  for (Index j = 0; theta && j < prior.theta.size(); ++j)
    prior.theta(j) = std::exp(isotropic && j > 0 ? x[0] : *next++);
  for (Index j = 0; warp && j < prior.warp.size(); ++j) prior.warp(j) = *next++;
  for (const Placing& placing : placings) prior.mixing(placing.row, placing.column) = *next++;
  if (variance) prior.variance = std::exp(*next++);
  if (nugget) prior.nugget = std::exp(*next++);
  return prior;
}

double likelihood_with_gradient(const Prior& prior, const Training& training, const FreeParameters& free,
                                std::span<double> gradient) {
  // The derivative in any parameter is half the sum of these weights times the covariance's derivative.
  const DensePosterior posterior(prior, training);
  Matrix weights = posterior.projected_inverse();
  for (Index k = 0; k < weights.cols(); ++k)
    weights.col(k) = posterior.weights() * posterior.weights()(k) - weights.col(k);

  const Index d = prior.theta.size();
  const Matrix coordinates = prior.coordinates(training.unit);
  Vector by_theta(d), by_warp = Vector::Zero(d);
  Vector by_placing = Vector::Zero(std::ssize(free.placings));
  double by_variance = 0, penalty = 0;
  if (training.has_gradients()) {
    constexpr double kStep = 1e-3;
    const auto inner = [&](Index j, double step) {
      Prior moved = prior;
      moved.theta(j) *= std::exp(step);
      Matrix lower = moved.lower_covariance(moved.coordinates(training.unit), true);
      lower.diagonal() *= 1 + prior.jitter();
      return half_inner_product(weights, lower);
    };
    for (Index j = 0; j < d; ++j) by_theta(j) = (inner(j, kStep) - inner(j, -kStep)) / (2 * kStep);
    by_variance = inner(0, 0);
  } else {
    const auto [pulls, total] = pull_on_coordinates(prior, coordinates, weights);
    by_variance = prior.variance * total / 2 +
                  prior.jitter() * weights.diagonal().dot(prior.variances(coordinates)) / 2;
    by_theta = prior.variance * pulls.cwiseProduct(coordinates).colwise().sum();
    if (free.warp)
      by_warp = prior.variance * pulls.cwiseProduct(prior.warp_slopes(training.unit)).colwise().sum();
    for (Index k = 0; k < by_placing.size(); ++k) {
      const auto& [row, column, middle] = free.placings[k];
      const double departure = prior.mixing(row, column) - middle;
      by_placing(k) =
          prior.variance * prior.theta(column) * pulls.col(column).dot(training.unit.col(row)) - departure;
      penalty += square(departure) / 2;
    }
    // Theta also moves the value at the centre, by which the kernel is divided.
    const Vector centre = prior.theta / 2;
    if (!prior.kernel->is_stationary())
      by_theta -=
          2 * by_variance *
          prior.kernel->slopes(centre.transpose(), centre, Array::Ones(1)).transpose().cwiseProduct(centre);
  }
  auto next = gradient.begin();
  if (free.theta && free.isotropic) *next++ = by_theta.sum();
  if (free.theta && !free.isotropic) next = std::copy(by_theta.begin(), by_theta.end(), next);
  if (free.warp) next = std::copy(by_warp.begin(), by_warp.end(), next);
  next = std::copy(by_placing.begin(), by_placing.end(), next);
  if (free.variance) *next++ = by_variance;
  if (free.nugget) *next = prior.nugget * weights.diagonal().dot(training.noise_shape) / 2;
  return posterior.restricted_log_likelihood() - penalty;
}

Prior estimate_prior(const Prior& start, const Training& training, const Search& search, Stream stream) {
  FreeParameters free = search.free;
  if (free.pack(start).empty()) return start;
  if (search.neighbourhoods > 0) return estimate_by_neighbours(start, training, search, stream);
  const Index n = training.points(), d = training.unit.cols(), each = training.y.size() / n;
  const auto subset = [&](Index rows) {
    return training.select(sample(n, std::max<Index>(rows / each, 2), stream));
  };
  const Training small = subset(std::min(search.most_points, std::max(kScreeningSize, 10 * d)));

  std::vector<Peak> fits(search.starts, {start});
  for (Index s = 1; s < search.starts; ++s) {
    // Alternately rougher and smoother than the first, since those are the likelihood's usual rival peaks.
    const double shift = (s % 2 == 1 ? 1.5 : -1) + 0.5 * stream.normal();
    for (Index j = 0; free.theta && j < d; ++j)
      fits[s].prior.theta(j) *= std::exp(shift + 0.5 * stream.normal());
    if (free.nugget) fits[s].prior.nugget *= std::exp(-2 * s + stream.normal());
  }
  parallel_for(search.starts, [&](Index s) { fits[s] = climb_on(fits[s].prior, small, free, false, 0.005); });
  Peak best = *std::max_element(fits.begin(), fits.end(),
                                [](const Peak& a, const Peak& b) { return a.likelihood < b.likelihood; });

  if (search.may_warp) {
    FreeParameters warping = free;
    warping.warp = true;
    const Peak warped = climb_on(best.prior, small, warping, false, 0.005);
    // BIC, with the gain scaled up from the subset to all the points that will be used.
    const auto used = double(std::max(std::min(n, search.most_points), small.points())),
               excess = warped.likelihood - best.likelihood - double(d) / 2;
    if (excess > double(d) / 2 + 2 &&
        excess * used / double(small.points()) + double(d) / 2 > double(d) * std::log(used) / 2) {
      best = warped;
      free = warping;
    }
  }
  if (search.rival)
    best = challenge(best, search, free,
                     subset(std::min(search.most_points, std::max(kComparingSize, small.points()))));
  if (search.kronecker) return climb_on(best.prior, training, free, true, 0.05).prior;
  // Each stage starts close to its answer, so the largest takes only a few steps.
  const Index most = std::min(n * each, search.most_points);
  if (most > 3 * small.y.size()) best = climb_on(best.prior, subset(most / 2), free, false, 0.05);
  return most > small.y.size() + each ? climb_on(best.prior, subset(most), free, false, 0.05).prior
                                      : best.prior;
}

}  // namespace simsurf::kriging

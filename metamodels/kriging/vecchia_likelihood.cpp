#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/kriging/vecchia.hpp>
#include <simsurf/metamodels/kriging/wide_loops.hpp>

namespace simsurf::kriging {
namespace {

// Matrices this small waste most of a SIMD register, so each lane works on a matrix of its own.
constexpr Index kLanes = 8;
using Lanes =
    double __attribute__((vector_size(kLanes * sizeof(double)), aligned(sizeof(double)), may_alias));

constexpr Index packed(Index row, Index column) { return row * (row + 1) / 2 + column; }

/// Replaces each lane's covariance, a packed lower triangle, by the weights W whose inner product with the
/// covariance's derivative is that of the last value's conditional log density. Returns the sum of those
/// densities. `work` has room for three rows of lanes, the first of them the values.
#ifdef __x86_64__
__attribute__((target_clones("avx512f", "avx2", "default")))
#endif
double
weigh(Index size, double* triangle, double* work) {
  auto* a = reinterpret_cast<Lanes*>(triangle);
  auto* solved = reinterpret_cast<Lanes*>(work);
  Lanes *last = solved + size, *reciprocals = last + size;
  for (Index i = 0; i < size; ++i) {
    Lanes* row = a + packed(i, 0);
    for (Index k = 0; k <= i; ++k) {
      const Lanes* above = a + packed(k, 0);
      Lanes sum = row[k];
      for (Index l = 0; l < k; ++l) sum -= row[l] * above[l];
      if (k < i) {
        row[k] = sum * reciprocals[k];
        continue;
      }
      for (Index lane = 0; lane < kLanes; ++lane) reciprocals[i][lane] = 1 / std::sqrt(sum[lane]);
    }
    for (Index k = 0; k < i; ++k) solved[i] -= row[k] * solved[k];
    solved[i] *= reciprocals[i];
    last[i] = Lanes{};
  }
  const Lanes surprise = solved[size - 1];
  solved[size - 1] = Lanes{};
  last[size - 1] += 1;
  for (Index i = size - 1; i >= 0; --i) {
    solved[i] *= reciprocals[i];
    last[i] *= reciprocals[i];
    for (Index k = 0; k < i; ++k) {
      solved[k] -= a[packed(i, k)] * solved[i];
      last[k] -= a[packed(i, k)] * last[i];
    }
  }
  for (Index i = 0; i < size; ++i) {
    for (Index k = 0; k <= i; ++k)
      a[packed(i, k)] = (surprise * surprise - 1) * last[i] * last[k] +
                        surprise * (last[i] * solved[k] + solved[i] * last[k]);
    a[packed(i, i)] /= 2;
  }
  double total = 0;
  for (Index lane = 0; lane < kLanes; ++lane)
    total += std::log(reciprocals[size - 1][lane]) - square(surprise[lane]) / 2;
  return total;
}

/// Half of a Lanes, which is what a register holds on most processors.
using HalfLanes = double __attribute__((vector_size(sizeof(Lanes) / 2), aligned(sizeof(double)), may_alias));

/// Adds one coordinate's squared gaps to each lane's packed triangle.
#ifdef __x86_64__
__attribute__((target_clones("avx2", "default")))
#endif
void add_squared_gaps(Index size, const double* coordinate, double* triangle) {
  const auto* x = reinterpret_cast<const HalfLanes*>(coordinate);
  auto* sum = reinterpret_cast<HalfLanes*>(triangle);
  for (Index i = 0; i < size; ++i) {
    const HalfLanes low = x[2 * i], high = x[2 * i + 1];
    for (Index k = 0; k <= i; ++k, sum += 2) {
      const HalfLanes first = low - x[2 * k], second = high - x[2 * k + 1];
      sum[0] += first * first;
      sum[1] += second * second;
    }
  }
}

/// The sum of those squared gaps times the triangle's entries.
#ifdef __x86_64__
__attribute__((target_clones("avx2", "default")))
#endif
double
weighted_squared_gaps(Index size, const double* coordinate, const double* triangle) {
  const auto* x = reinterpret_cast<const HalfLanes*>(coordinate);
  const auto* weight = reinterpret_cast<const HalfLanes*>(triangle);
  HalfLanes total{};
  for (Index i = 0; i < size; ++i) {
    HalfLanes row{};
    for (Index k = 0; k <= i; ++k, weight += 2) {
      const HalfLanes first = x[2 * i] - x[2 * k], second = x[2 * i + 1] - x[2 * k + 1];
      row += first * first * weight[0] + second * second * weight[1];
    }
    total += row;
  }
  return (total[0] + total[1]) + (total[2] + total[3]);
}

/// The log likelihood of kLanes blocks; then its derivatives in the logs of the variance, the nugget and each
/// theta.
Vector batch_sums(const Prior& prior, const Training& training, const Vector& residuals,
                  const std::vector<Index>* blocks) {
  const Index size = std::ssize(blocks[0]), d = prior.theta.size();
  std::vector<Index> rows(size * kLanes);
  for (Index k = 0; k < std::ssize(rows); ++k) rows[k] = blocks[k % kLanes][k / kLanes];
  const Matrix coordinates = prior.coordinates(training.unit(rows, Eigen::indexing::all));
  // The kernel is stationary, so one long column serves every pair.
  const auto* radial = dynamic_cast<const RadialKernel*>(prior.kernel.get());
  // A radial kernel needs only the sum of the gaps' squares.
  Array distances = Array::Zero(radial != nullptr ? packed(size, 0) * kLanes : 0);
  for (Index j = 0; j < d && radial != nullptr; ++j)
    add_squared_gaps(size, &coordinates(0, j), distances.data());
  Matrix gaps(packed(size, 0) * kLanes, radial != nullptr ? 0 : d);
  for (Index j = 0; j < gaps.cols(); ++j)
    for (Index i = 0; i < size; ++i)
      for (Index k = 0; k <= i; ++k)
        gaps.block<kLanes, 1>(packed(i, k) * kLanes, j) =
            coordinates.block<kLanes, 1>(i * kLanes, j) - coordinates.block<kLanes, 1>(k * kLanes, j);
  const Vector origin = Vector::Zero(d);
  Array signal = prior.variance * (radial != nullptr ? flushed(radial->profile(distances))
                                                     : prior.kernel->column(gaps, origin, origin));
  Array weights = signal;
  const Array estimated = prior.nugget * training.noise_shape(rows), known = training.noise(rows);
  Vector work(3 * size * kLanes), sums = Vector::Zero(3 + d);
  work.head(size * kLanes) = residuals(rows);
  for (Index i = 0; i < size; ++i)
    weights.segment<kLanes>(packed(i, i) * kLanes) +=
        (estimated + known).segment<kLanes>(i * kLanes) + prior.variance * prior.jitter();
  sums(0) = weigh(size, weights.data(), work.data());
  for (Index i = 0; i < size; ++i)
    sums(2) += (weights.segment<kLanes>(packed(i, i) * kLanes) * estimated.segment<kLanes>(i * kLanes)).sum();
  signal *= weights;
  sums(1) = signal.sum();
  if (radial == nullptr) {
    sums.tail(d) = prior.kernel->slopes(gaps, origin, signal).cwiseProduct(gaps).colwise().sum();
    return sums;
  }
  signal *= 2 * radial->log_slope(distances);
  for (Index j = 0; j < d; ++j) sums(3 + j) = weighted_squared_gaps(size, &coordinates(0, j), signal.data());
  return sums;
}

}  // namespace

double conditional_likelihood(const Prior& prior, const Training& training, const Vector& residuals,
                              const std::vector<std::vector<Index>>& blocks, const FreeParameters& free,
                              std::span<double> gradient) {
  const Index d = prior.theta.size();
  Matrix batches(3 + d, std::ssize(blocks) / kLanes);
  parallel_for(batches.cols(), [&](Index b) {
    batches.col(b) = batch_sums(prior, training, residuals, &blocks[b * kLanes]);
  });
  const Vector sums = batches.rowwise().sum();
  auto next = gradient.begin();
  if (free.theta && free.isotropic) *next++ = sums.tail(d).sum();
  if (free.theta && !free.isotropic) next = std::copy(sums.begin() + 3, sums.end(), next);
  if (free.variance) *next++ = sums(1);
  if (free.nugget) *next = sums(2);
  return sums.allFinite() ? sums(0) : -kInfinity;
}

}  // namespace simsurf::kriging

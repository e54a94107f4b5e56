#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include <simsurf/metamodels/mls/bandwidth.hpp>

namespace simsurf::mls {
namespace {

/// Inputs in order of rising curvature, which is the order in which they reach the cap.
class Pegging {
 public:
  explicit Pegging(const BandwidthProblem& problem)
      : problem_(problem), order_(indices(std::ssize(problem.curvature))) {
    const std::vector<double>& curvature = problem.curvature;
    // A flat direction is given the least curvature that keeps its logarithm finite.
    const double floor = std::max(*std::max_element(curvature.begin(), curvature.end()) * 1e-14, 1e-300);
    std::stable_sort(order_.begin(), order_.end(),
                     [&](Index a, Index b) { return curvature[a] < curvature[b]; });
    for (const Index j : order_) log_roots_.push_back(0.5 * std::log(std::max(curvature[j], floor)));
  }

  /// The first `pegged` inputs are at the cap; the others have log half-width `level` - log_root.
  struct Solution {
    Index pegged;
    double level;
  };

  Solution solve(double mass) const {
    const Index d = std::ssize(order_);
    const double log_cap = std::log(problem_.widest / 2);
    double free_total = std::log(mass / problem_.density) - double(d) * std::numbers::ln2;
    for (const double log_root : log_roots_) free_total += log_root;
    for (Index pegged = 0; pegged < d; ++pegged) {
      const double level = free_total / double(d - pegged);
      if (level - log_roots_[pegged] <= log_cap) return {pegged, level};
      free_total -= log_cap + log_roots_[pegged];
    }
    return {d, 0};
  }

  std::vector<double> half_widths(double mass) const {
    const Solution solution = solve(mass);
    std::vector<double> result(order_.size(), problem_.widest / 2);
    for (Index k = solution.pegged; k < std::ssize(order_); ++k)
      result[order_[k]] = std::exp(solution.level - log_roots_[k]);
    return result;
  }

  double error(double mass) const {
    const Solution solution = solve(mass);
    const auto d = double(order_.size());
    double bias = (d - double(solution.pegged)) * std::exp(2 * solution.level);
    for (Index k = 0; k < solution.pegged; ++k)
      bias += square(problem_.widest / 2) * problem_.curvature[order_[k]];
    // For the normalised kernel mu_2 = (d + 1) / (3 (d + 3)) and R(K) = 2 (d + 1) / ((d + 2) 2^d), whose 2^d
    // cancels against the one in the mass.
    return square(bias * (d + 1) / (3 * (d + 3))) / 4 + 2 * (d + 1) / (d + 2) * problem_.mean_variance / mass;
  }

 private:
  const BandwidthProblem& problem_;
  std::vector<Index> order_;
  std::vector<double> log_roots_;
};

}  // namespace

std::vector<double> BandwidthProblem::half_widths(double mass) const {
  return Pegging(*this).half_widths(mass);
}
double BandwidthProblem::error(double mass) const { return Pegging(*this).error(mass); }

double BandwidthProblem::best_mass(double least, double most) const {
  most = std::min(most, density * std::pow(widest, double(curvature.size())));
  if (most <= least) return least;
  const Pegging pegging(*this);
  const double ratio = 1 / std::numbers::phi;
  double low = std::log(least), high = std::log(most);
  double left = high - ratio * (high - low), right = low + ratio * (high - low);
  double left_error = pegging.error(std::exp(left)), right_error = pegging.error(std::exp(right));
  while (high - low > 1e-4) {
    if (left_error <= right_error) {
      high = std::exchange(right, left);
      left = high - ratio * (high - low);
      right_error = std::exchange(left_error, pegging.error(std::exp(left)));
    } else {
      low = std::exchange(left, right);
      right = low + ratio * (high - low);
      left_error = std::exchange(right_error, pegging.error(std::exp(right)));
    }
  }
  return std::exp((low + high) / 2);
}

double kernel_reach(double half_width, double centre) {
  return std::max(half_width, 2 * half_width - std::min(centre, 1 - centre));
}

}  // namespace simsurf::mls

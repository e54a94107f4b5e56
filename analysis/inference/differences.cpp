#include <algorithm>

#include <simsurf/analysis/inference/differences.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {
namespace {

constexpr double kSkewnessErrors = 3, kOutlierLevel = 0.003;
/// A skewness that chance could explain moves an end by at most this share of Student's width.
constexpr double kMostUnprovenLean = 0.08;

}  // namespace

bool looks_normal(Point values) {
  const Tally tally(values);
  const auto n = double(tally.count());
  if (n < 3 || tally.variance() == 0) return true;
  const double sd = std::sqrt(tally.variance());
  double cubes = 0, farthest = 0;
  for (const double value : values) {
    const double z = (value - tally.mean()) / sd;
    cubes += z * z * z;
    farthest = std::max(farthest, std::abs(z));
  }
  const double skewness = cubes / n * std::pow(n / (n - 1), 1.5),
               error = std::sqrt(6 * (n - 2) / ((n + 1) * (n + 3))),
               t = student_quantile(1 - kOutlierLevel / (2 * n), n - 2),
               grubbs = (n - 1) / std::sqrt(n) * t / std::sqrt(n - 2 + t * t);
  return std::abs(skewness) <= kSkewnessErrors * error && farthest <= grubbs;
}

Estimate paired_t_interval(Point differences, double confidence) {
  const Estimate wide = mean_interval(differences, confidence);
  const Tally tally(differences);
  if (tally.count() < 2) return wide;
  const double reach = student_quantile((1 + confidence) / 2, double(tally.count() - 1)) *
                       tally.standard_error() * (1 + 2 * kMostUnprovenLean);
  return {wide.mean, std::max(wide.lower, wide.mean - reach), std::min(wide.upper, wide.mean + reach)};
}

std::vector<double> ratio_pseudo_values(Point numerators, Point denominators) {
  double above = 0, below = 0, count = 0;
  for (std::size_t i = 0; i < numerators.size(); ++i) {
    if (!std::isfinite(numerators[i] + denominators[i])) continue;
    above += numerators[i];
    below += denominators[i];
    ++count;
  }
  std::vector<double> values(numerators.size(), kMissing);
  for (std::size_t i = 0; i < values.size() && below != 0; ++i)
    values[i] = above / below + (numerators[i] - above / below * denominators[i]) * count / below;
  return values;
}

}  // namespace simsurf

#include <algorithm>

#include <simsurf/analysis/inference/intervals.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {
namespace {

/// The skewness of a right-skewed law is 6 to 13 times its L-skewness. Few runs understate both, the first by
/// far more, so the factor is taken near the top.
constexpr double kSkewnessPerLSkewness = 12;
/// The part of the largest normal deviate that Student's interval already allows for.
constexpr double kNormalReach = 0.75;
/// A rate that was seen in a few runs may be this many times as large.
constexpr double kRateAllowance = 2;

/// Of the third moment; or of the third L-moment (Hosking 1990), less its standard error under normal noise.
double skewness_of(Point values, const Tally& tally) {
  const auto n = double(tally.count());
  if (n < 3) return 0;
  std::vector<double> sorted(values.begin(), values.end());
  std::ranges::sort(sorted);
  double cubes = 0, second = 0, third = 0;
  for (std::size_t k = 0; k < sorted.size(); ++k) {
    const double deviation = sorted[k] - tally.mean(), below = double(k) / (n - 1);
    cubes += deviation * deviation * deviation;
    second += (2 * below - 1) * deviation;
    third += (6 * below * (double(k) - 1) / (n - 2) - 6 * below + 1) * deviation;
  }
  const double plain = cubes / n / std::pow(tally.variance(), 1.5),
               error = std::sqrt(0.1866 / n + 0.8 / square(n)),  // Hosking's table
      robust = kSkewnessPerLSkewness * std::max(std::abs(third / second) - error, 0.0);
  return robust > std::abs(plain) ? std::copysign(robust, third) : plain;
}

/// How far to one side the mean may lie if there were one more run at `extreme` from it, with this weight.
/// It is the bound of Gaffke (2005), a quantile of the mean under Dirichlet weights, from three moments.
double reach_of_mean(Point values, double mean, double side, double extreme, double weight, double chance) {
  const double total = double(values.size()) + weight, shift = weight * extreme / total;
  double squares = weight * square(extreme - shift), cubes = weight * std::pow(extreme - shift, 3);
  for (const double value : values) {
    const double deviation = side * (value - mean) - shift;
    squares += square(deviation);
    cubes += deviation * square(deviation);
  }
  const double variance = squares / total,
               skewness = 2 * cubes / total / std::pow(variance, 1.5) * std::sqrt(total + 1) / (total + 2);
  constexpr double kNoSkewness = 0.01;
  const double shape = 4 / square(skewness),
               deviate = skewness > kNoSkewness ? (gamma_quantile(chance, shape) - shape) / std::sqrt(shape)
                                                : normal_quantile(chance);
  return shift + std::sqrt(variance / (total + 1)) * deviate;
}

double allowance_for_tail(Point values, const Tally& tally, double side, const Tails& tails, double chance) {
  const double sd = std::sqrt(tally.variance()), n = double(tally.count());
  const auto [lowest, highest] = std::ranges::minmax(values);
  const Tail own{side * ((side > 0 ? highest : lowest) - tally.mean())};
  double allowance = 0;
  for (const auto& [tail, runs] :
       {std::pair(own, n), {side > 0 ? tails.above : tails.below, n + double(tails.runs)}}) {
    const double extreme = tail.reach - kNormalReach * normal_quantile(1 - 0.5 / runs) * sd;
    if (extreme > sd)
      allowance = std::max(allowance, reach_of_mean(values, tally.mean(), side, extreme,
                                                    std::min(kRateAllowance * tail.rate * n, 1.0), chance));
  }
  return allowance;
}

}  // namespace

Estimate mean_interval(Point values, double confidence, const Tails& tails) {
  const Tally tally(values);
  if (tally.count() < 2) return {tally.mean()};
  const double chance = (1 + confidence) / 2, n = double(tally.count());
  double below = 0, above = 0;
  if (tally.variance() > 0) {
    // Willink's cube root is wild in small samples; this is its expansion.
    const double t = student_quantile(chance, n - 1),
                 lean = skewness_of(values, tally) * (1 + 2 * t * t) / (6 * std::sqrt(n));
    below = (t + std::max(-lean, 0.0)) * tally.standard_error();
    above = (t + std::max(lean, 0.0)) * tally.standard_error();
  }
  return {tally.mean(), tally.mean() - std::max(below, allowance_for_tail(values, tally, -1, tails, chance)),
          tally.mean() + std::max(above, allowance_for_tail(values, tally, 1, tails, chance))};
}

Estimate sd_interval(Point values, double confidence, const Tails& tails) {
  const Tally tally(values);
  const double n = double(tally.count()), z = normal_quantile((1 + confidence) / 2),
               sd = std::sqrt(tally.variance());
  if (n <= z + 1) return {sd};
  std::vector<double> squares;
  for (const double value : values) squares.push_back(square(value - tally.mean()) * n / (n - 1));
  const Tail& farther = tails.above.reach > tails.below.reach ? tails.above : tails.below;
  const double upper = std::sqrt(
      mean_interval(squares, confidence, {{}, {square(farther.reach), farther.rate}, tails.runs}).upper);
  if (sd == 0) return {0, 0, upper};
  // About the median, since the mean follows the very runs that make the kurtosis large.
  const double middle = median({values.begin(), values.end()});
  double fourths = 0;
  for (const double value : values) fourths += square(square((value - middle) / sd));
  const double kurtosis = n * fourths / square(n - 1), small = n / (n - z),
               error = small * std::sqrt((kurtosis - (n - 3) / n) / (n - 1)), centre = sd * std::sqrt(small);
  return {sd, std::min(centre * std::exp(-z * error / 2), sd),
          std::max(centre * std::exp(z * error / 2), upper)};
}

Linearised linearised_mean(Point values) {
  Linearised result{Tally(values).mean()};
  for (const double value : values) result.influences.push_back(value - result.value);
  return result;
}

Linearised linearised_sd(Point values) {
  const Tally tally(values);
  const double n = double(tally.count()), sd = std::sqrt(tally.variance());
  Linearised result{sd * (4 * n - 3) / (4 * n - 4)};
  for (const double value : values)
    result.influences.push_back(sd > 0 ? (square(value - tally.mean()) * n / (n - 1) - square(sd)) / (2 * sd)
                                       : 0);
  return result;
}

Estimate independent_difference(const Estimate& a, const Estimate& b) {
  const double gap = a.mean - b.mean;
  return {gap, gap - std::hypot(a.mean - a.lower, b.upper - b.mean),
          gap + std::hypot(a.upper - a.mean, b.mean - b.lower)};
}

}  // namespace simsurf

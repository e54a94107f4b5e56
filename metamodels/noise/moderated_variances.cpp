#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/metamodels/noise/moderated_variances.hpp>

namespace simsurf {

ModeratedVariances moderate_variances(const Vector& sample_variances, const Vector& counts) {
  constexpr double kFirmest = 1e4;
  Tally logs, sampling;
  double squares = 0, freedom = 0;
  for (Index i = 0; i < counts.size(); ++i) {
    if (counts(i) < 2 || !(sample_variances(i) > 0)) continue;
    const double half = (counts(i) - 1) / 2;
    logs.add(std::log(sample_variances(i)) - digamma(half) + std::log(half));
    sampling.add(trigamma(half));
    squares += 2 * half * sample_variances(i);
    freedom += 2 * half;
  }
  if (freedom == 0) return {Vector::Zero(counts.size()), 0};
  // The prior's degrees of freedom solve trigamma(prior / 2) = the log variances' excess scatter.
  double prior = kFirmest, level = squares / freedom;
  if (const double excess = logs.variance() - sampling.mean(); excess > trigamma(kFirmest / 2)) {
    for (double low = 1e-3; prior > 1.001 * low;) {
      const double middle = std::sqrt(low * prior);
      (trigamma(middle / 2) > excess ? low : prior) = middle;
    }
    level = std::exp(logs.mean() + digamma(prior / 2) - std::log(prior / 2));
  }
  ModeratedVariances result{Vector::Constant(counts.size(), squares / freedom),
                            std::min(freedom, 2 * (prior + freedom / double(logs.count())))};
  for (Index i = 0; i < counts.size(); ++i)
    if (counts(i) >= 2)
      result.variances(i) = (prior * level + (counts(i) - 1) * sample_variances(i)) / (prior + counts(i) - 1);
  return result;
}

}  // namespace simsurf

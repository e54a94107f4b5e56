#include <algorithm>
#include <numbers>

#include <boost/math/distributions/students_t.hpp>
#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/special_functions/trigamma.hpp>

#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {
namespace {
// Boost would otherwise work in long double, several times slower.
using Policy = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
}  // namespace

double normal_cdf(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }

double fisher_tail(double x, double freedom_above, double freedom_below) {
  if (!(x > 0 && x < kInfinity)) return x > 0 ? 0 : 1;
  return boost::math::ibeta(freedom_below / 2, freedom_above / 2,
                            freedom_below / (freedom_below + freedom_above * x), Policy());
}

double normal_quantile(double probability) {
  return -std::numbers::sqrt2 * boost::math::erfc_inv(2 * probability, Policy());
}

double student_quantile(double probability, double degrees_of_freedom) {
  return quantile(boost::math::students_t_distribution<double, Policy>(degrees_of_freedom), probability);
}

double gamma_quantile(double probability, double shape) {
  return boost::math::gamma_p_inv(shape, probability, Policy());
}
double beta_cdf(double x, double a, double b) { return boost::math::ibeta(a, b, x, Policy()); }
double beta_quantile(double probability, double a, double b) {
  return boost::math::ibeta_inv(a, b, probability, Policy());
}
double digamma(double x) { return boost::math::digamma(x, Policy()); }
double trigamma(double x) { return boost::math::trigamma(x, Policy()); }

double median(std::vector<double> values) {
  if (values.empty()) return kMissing;
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

}  // namespace simsurf

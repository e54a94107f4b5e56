#include <simsurf/metamodels/series/legendre.hpp>

namespace simsurf {

Matrix legendre(const Array& u, Index degree) {
  const Array t = (2 * u - 1).max(-1).min(1), beyond = (2 * u - 1).abs() - t.abs();
  Eigen::ArrayXXd values(u.size(), degree + 1);
  values.col(0).setOnes();
  if (degree > 0) values.col(1) = t;
  for (Index k = 2; k <= degree; ++k)
    values.col(k) =
        double(2 * k - 1) / double(k) * t * values.col(k - 1) - double(k - 1) / double(k) * values.col(k - 2);
  // At either end P_k is 1 or -1, and grows outwards by k (k + 1) / 2 of that.
  for (Index k = 1; k <= degree; ++k)
    values.col(k) *= std::sqrt(double(2 * k + 1)) * (1 + beyond * double(k * (k + 1)) / 2);
  return values;
}

}  // namespace simsurf

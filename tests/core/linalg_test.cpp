#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/core/system/parallel.hpp>

#include "support.hpp"

namespace simsurf::test {

TEST_CASE("a factorisation in panels inverts its matrix, with the same bits on any threads", "[core]") {
  const Index n = GENERATE(5, 801, 1024);
  Matrix a = gram(view(random_points(40, n, n)).array() - 0.5) + Matrix::Identity(n, n);
  Matrix alone, shared;
  with_threads(1, [&] { alone = Cholesky(a).inverse(); });
  with_threads(3, [&] { shared = Cholesky(a).inverse(); });
  CHECK(alone == shared);
  CHECK((alone * a - Matrix::Identity(n, n)).cwiseAbs().maxCoeff() < 1e-11);
  a(n - 1, n - 1) = 0;
  CHECK_FALSE(Cholesky(a).ok());
}

}  // namespace simsurf::test

#include <ClpSimplex.hpp>

#include <simsurf/core/error.hpp>
#include <simsurf/metamodels/convex/envelope.hpp>

namespace simsurf::convex {

std::optional<double> lower_envelope(const Matrix& points, const Vector& values, const Vector& x) {
  const int n = int(points.rows()), rows = int(points.cols()) + 1;
  if ((x.array() < -1e-9).any() || (x.array() > 1 + 1e-9).any()) return std::nullopt;
  Matrix columns(rows, n);
  columns << (points.rowwise() - x.transpose()).transpose(), Matrix::Ones(1, n);
  std::vector<int> starts(n + 1), places(columns.size());
  for (int k = 0; k <= n; ++k) starts[k] = k * rows;
  for (int k = 0; k < n * rows; ++k) places[k] = k % rows;
  const Vector sides = Vector::Unit(rows, rows - 1);
  // Costs that are not negative make the empty basis dual feasible.
  const Vector costs = values.array() - values.minCoeff();
  ClpSimplex program;
  program.setLogLevel(0);
  program.loadProblem(n, rows, starts.data(), places.data(), columns.data(), nullptr, nullptr, costs.data(),
                      sides.data(), sides.data());
  program.scaling(0);
  program.setPrimalTolerance(1e-9);
  program.setDualTolerance(1e-9);
  program.dual();
  if (!program.isProvenOptimal()) return std::nullopt;
  return program.objectiveValue() + values.minCoeff();
}

}  // namespace simsurf::convex

#include <algorithm>

#include <simsurf/metamodels/mls/curvature.hpp>

namespace simsurf::mls {

std::vector<Index> neighbour_grid(Index points, Index dimension, Index last_multiple) {
  std::vector<Index> grid;
  for (Index k = 7 * dimension; k <= std::min(last_multiple * dimension, points / dimension); k += dimension)
    grid.push_back(k);
  if (grid.empty()) grid.push_back(std::min(7 * dimension, points));
  return grid;
}

Curvature estimate_curvature(const Matrix& offsets, const Vector& responses, const std::vector<Index>& grid) {
  const Index d = offsets.cols(), rows = grid.back();
  // Too few points for a cubic leave a quadratic, or only a plane.
  const Index degree = std::clamp<Index>((grid.front() - 2) / d, 1, 3);
  const Index terms = 1 + degree * d;
  // The response is the last column, so one factorisation gives the residual sum of squares too.
  Matrix columns(rows, terms + 1);
  columns.col(0).setOnes();
  columns.middleCols(1, d) = offsets.topRows(rows);
  for (Index power = 1; power < degree; ++power)
    columns.middleCols(1 + power * d, d) =
        columns.middleCols(1 + (power - 1) * d, d).cwiseProduct(offsets.topRows(rows));
  columns.col(terms) = responses.head(rows).array() - responses(0);

  Curvature best{Vector::Zero(d), 0, grid.front()};
  double least_unexplained = kInfinity;
  Matrix sums = Matrix::Zero(terms + 1, terms + 1);
  Index added = 0;
  for (const Index k : grid) {
    add_gram(columns.middleRows(added, k - added), sums);
    added = k;
    const double total = sums(terms, terms) - square(sums(terms, 0)) / double(k);
    if (!(total > 0)) continue;
    // Where an input has few distinct values, the larger ridge makes the higher power give way.
    Matrix padded = sums;
    for (Index t = 1; t < terms; ++t)
      padded(t, t) = sums(t, t) * (1 + 1e-13 * std::pow(100, (t - 1) / d)) + 1e-200;
    padded(terms, terms) += total;
    const Cholesky factor = Cholesky::regularised(padded);
    const double unexplained = std::max(square(factor.lower()(terms, terms)) - total, 0.0);
    if (unexplained / total >= least_unexplained) continue;
    least_unexplained = unexplained / total;
    const Vector solution = factor.back_substitute(Vector::Unit(terms + 1, terms));
    if (degree > 1) best.second_derivatives = -2 * solution.segment(1 + d, d) / solution(terms);
    best.residual_variance = unexplained / double(std::max<Index>(k - terms, 1));
    best.neighbours = k;
  }
  return best;
}

}  // namespace simsurf::mls

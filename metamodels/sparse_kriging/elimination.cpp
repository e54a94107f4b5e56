#include <algorithm>
#include <numeric>

#include <simsurf/core/error.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/core/text.hpp>
#include <simsurf/metamodels/sparse_kriging/elimination.hpp>

// After linalg.hpp, which configures Eigen.
#include <Eigen/SparseCore>

namespace simsurf::sparse {
namespace {

using Sparse = Eigen::SparseMatrix<double>;

/// Unknowns of low degree, no two of them neighbours.
std::vector<Index> independent_set(const Sparse& a) {
  std::vector<Index> order = indices(a.cols()), chosen;
  const auto degree = [&](Index j) { return Index(a.outerIndexPtr()[j + 1] - a.outerIndexPtr()[j]); };
  std::stable_sort(order.begin(), order.end(), [&](Index p, Index q) { return degree(p) < degree(q); });
  std::vector<bool> blocked(a.cols(), false);
  for (const Index j : order) {
    // Sparse arithmetic is some fifty times slower than dense, so a full column is better left to the block.
    if (degree(j) > a.cols() / 12) break;
    if (blocked[j]) continue;
    chosen.push_back(j);
    for (Sparse::InnerIterator it(a, j); it; ++it) blocked[it.row()] = true;
  }
  return chosen;
}

Sparse selector(Index size, const std::vector<Index>& chosen) {
  Sparse result(size, std::ssize(chosen));
  result.reserve(Eigen::VectorXi::Ones(result.cols()));
  for (Index k = 0; k < result.cols(); ++k) result.insert(chosen[k], k) = 1;
  return result;
}

}  // namespace

Elimination::Elimination(Index size, std::vector<Entry> lower, Index largest_block)
    : core_(size), ranks_(size) {
  Sparse a(size, size);
  a.setFromTriplets(lower.begin(), lower.end());
  lower = {};
  a = Sparse(a.selfadjointView<Eigen::Lower>());
  std::iota(core_.begin(), core_.end(), 0);
  while (a.cols() > 100) {
    const std::vector<Index> chosen = independent_set(a);
    // A round copies the whole matrix, which must cost less than it saves on the block.
    if (double(chosen.size()) * square(double(a.cols())) < 3000 * double(a.nonZeros())) break;
    const Vector diagonal = a.diagonal();
    std::vector<bool> gone(a.cols(), false);
    for (const Index j : chosen) {
      if (!(diagonal(j) > 0))
        throw WorkError("the sparse kriging system is singular; check theta and variance");
      gone[j] = true;
      ranks_[core_[j]] = std::ssize(pivots_);
      const Index first = std::ssize(neighbours_);
      for (Sparse::InnerIterator it(a, j); it; ++it) {
        if (it.row() == j) continue;
        neighbours_.push_back(core_[it.row()]);
        multipliers_.push_back(it.value() / diagonal(j));
      }
      pivots_.push_back({core_[j], diagonal(j), first, std::ssize(neighbours_)});
    }
    std::vector<Index> kept = indices(a.cols());
    std::erase_if(kept, [&](Index j) { return gone[j]; });
    const Sparse keep = selector(a.cols(), kept), rows = keep.transpose() * a;
    const Sparse border =
        rows * selector(a.cols(), chosen) * Vector(diagonal(chosen).array().rsqrt()).asDiagonal();
    a = Sparse(rows * keep) - Sparse(border * Sparse(border.transpose()));
    core_ = select(core_, kept);
  }
  gave_up_ = a.cols() > largest_block;
  if (gave_up_) return;
  if (const double bytes = 24 * square(double(a.cols())); bytes > machine_memory())
    throw InputError(
        "sparse-kriging needs about {} of memory for this noisy grid, more than there is; use fewer points, "
        "solver: iterative or noise: none",
        bytes_text(bytes));
  for (Index k = 0; k < std::ssize(core_); ++k) ranks_[core_[k]] = std::ssize(pivots_) + k;
  core_factor_ = Cholesky(Matrix(a));
  if (!core_factor_.ok()) core_factor_ = Cholesky::regularised(Matrix(a));
}

double Elimination::log_determinant() const {
  double total = core_factor_.log_determinant();
  for (const Pivot& pivot : pivots_) total += std::log(pivot.value);
  return total;
}

RowMatrix Elimination::forward(const Matrix& b) const {
  RowMatrix x = b;
  for (const Pivot& pivot : pivots_)
    for (Index k = pivot.first; k < pivot.last; ++k)
      x.row(neighbours_[k]) -= multipliers_[k] * x.row(pivot.unknown);
  return x;
}

Matrix Elimination::solve(const Matrix& b) const {
  RowMatrix x = forward(b);
  x(core_, Eigen::indexing::all) = core_factor_.solve(x(core_, Eigen::indexing::all));
  for (auto pivot = pivots_.rbegin(); pivot != pivots_.rend(); ++pivot) {
    x.row(pivot->unknown) /= pivot->value;
    for (Index k = pivot->first; k < pivot->last; ++k)
      x.row(pivot->unknown) -= multipliers_[k] * x.row(neighbours_[k]);
  }
  return x;
}

Vector Elimination::quadratic_forms(const Matrix& b) const {
  const RowMatrix x = forward(b);
  Vector result = core_factor_.whiten(x(core_, Eigen::indexing::all)).colwise().squaredNorm();
  for (const Pivot& pivot : pivots_) result += x.row(pivot.unknown).cwiseAbs2().transpose() / pivot.value;
  return result;
}

void Elimination::invert() {
  core_inverse_ = core_factor_.inverse();
  pivot_inverse_.resize(pivots_.size());
  neighbour_inverse_.resize(neighbours_.size());
  for (Index p = std::ssize(pivots_) - 1; p >= 0; --p) {
    const Pivot& pivot = pivots_[p];
    for (Index k = pivot.first; k < pivot.last; ++k)
      for (Index l = pivot.first; l <= k; ++l) {
        const double entry = inverse(neighbours_[k], neighbours_[l]);
        neighbour_inverse_[k] -= multipliers_[l] * entry;
        if (l < k) neighbour_inverse_[l] -= multipliers_[k] * entry;
      }
    pivot_inverse_[p] = 1 / pivot.value;
    for (Index k = pivot.first; k < pivot.last; ++k)
      pivot_inverse_[p] -= multipliers_[k] * neighbour_inverse_[k];
  }
}

double Elimination::inverse(Index a, Index b) const {
  if (ranks_[a] > ranks_[b]) std::swap(a, b);
  const Index eliminated = std::ssize(pivots_);
  if (ranks_[a] >= eliminated) return core_inverse_(ranks_[a] - eliminated, ranks_[b] - eliminated);
  if (a == b) return pivot_inverse_[ranks_[a]];
  const Pivot& pivot = pivots_[ranks_[a]];
  return neighbour_inverse_[std::lower_bound(neighbours_.begin() + pivot.first,
                                             neighbours_.begin() + pivot.last, b) -
                            neighbours_.begin()];
}

}  // namespace simsurf::sparse

#include <algorithm>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/local/point_index.hpp>

namespace simsurf {
namespace {

/// The smallest distances seen, kept unsorted and thinned whenever the buffer fills.
class Shortlist {
 public:
  explicit Shortlist(Index count) : count_(count) {}

  void offer(double distance, Index point) {
    if (distance >= bar_) return;
    entries_.emplace_back(distance, point);
    if (std::ssize(entries_) >= 2 * count_ + 16) thin();
  }

  std::vector<Index> finish() {
    if (std::ssize(entries_) > count_) thin();
    std::sort(entries_.begin(), entries_.end());
    std::vector<Index> points(entries_.size());
    for (std::size_t i = 0; i < points.size(); ++i) points[i] = entries_[i].second;
    return points;
  }

 private:
  void thin() {
    std::nth_element(entries_.begin(), entries_.begin() + count_ - 1, entries_.end());
    entries_.resize(count_);
    bar_ = entries_.back().first;
  }

  Index count_;
  double bar_ = kInfinity;
  std::vector<std::pair<double, Index>> entries_;
};

}  // namespace

PointIndex::PointIndex(const Observations& data)
    : points_(data.size(), data.dimension()), squared_norms_(data.size()) {
  parallel_blocks(size(), 256, [&](Index begin, Index end) {
    std::vector<double> buffer;
    RowMatrix block(end - begin, dimension());
    for (Index i = begin; i < end; ++i) {
      const Point x = data.points->row(i, buffer);
      for (Index j = 0; j < dimension(); ++j) block(i - begin, j) = data.domain.inputs[j].to_unit(x[j]);
    }
    points_.middleRows(begin, end - begin) = block;
    squared_norms_.segment(begin, end - begin) = block.rowwise().squaredNorm();
  });
}

std::vector<std::vector<Index>> PointIndex::nearest(const Table& queries, Index begin, Index end,
                                                    Index count) const {
  constexpr Index kRows = 1024;
  // A multiple of the BLAS kernel's width, so that a query's rounding does not depend on its company.
  const Index width = (end - begin + 3) / 4 * 4;
  Matrix scaled = Matrix::Zero(dimension(), width);
  scaled.leftCols(end - begin) = -2 * view(queries).middleRows(begin, end - begin).transpose();
  std::vector<Shortlist> lists(end - begin, Shortlist(count));
  Matrix products;
  for (Index first = 0; first < size(); first += kRows) {
    const Index rows = std::min(kRows, size() - first);
    products.noalias() = points_.middleRows(first, rows) * scaled;
    for (Index q = 0; q < end - begin; ++q)
      for (Index i = 0; i < rows; ++i) {
        // Rounded to a grid, so that equally distant points tie and are taken in their order.
        constexpr double kGrid = 0x1.8p10;
        lists[q].offer(squared_norms_(first + i) + products(i, q) + kGrid, first + i);
      }
  }
  std::vector<std::vector<Index>> result;
  result.reserve(lists.size());
  for (Shortlist& list : lists) result.push_back(list.finish());
  return result;
}

std::vector<Index> PointIndex::inside(const Vector& centre, const Vector& half_width) const {
  // The input that keeps the fewest points goes first; one that keeps them all is skipped.
  std::vector<std::pair<double, Index>> order;
  for (Index j = 0; j < dimension(); ++j) {
    const double low = centre(j) - half_width(j), high = centre(j) + half_width(j);
    if (low >= 0 || high <= 1) order.emplace_back(std::min(high, 1.0) - std::max(low, 0.0), j);
  }
  std::sort(order.begin(), order.end());
  constexpr Index kRows = 4096;
  std::vector<Index> result, kept(kRows);
  for (Index first = 0; first < size(); first += kRows) {
    Index count = std::min(kRows, size() - first);
    for (Index i = 0; i < count; ++i) kept[i] = first + i;
    for (const auto& [share, j] : order) {
      const double* column = &points_(0, j);
      const double middle = centre(j), reach = half_width(j);
      Index survivors = 0;
      for (Index i = 0; i < count; ++i) {
        const Index point = kept[i];
        kept[survivors] = point;
        survivors += std::abs(column[point] - middle) < reach ? 1 : 0;
      }
      count = survivors;
    }
    result.insert(result.end(), kept.begin(), kept.begin() + count);
  }
  return result;
}

Matrix PointIndex::offsets(std::span<const Index> chosen, const Vector& origin) const {
  Matrix result(std::ssize(chosen), dimension());
  for (Index j = 0; j < dimension(); ++j)
    for (Index i = 0; i < result.rows(); ++i) result(i, j) = points_(chosen[i], j) - origin(j);
  return result;
}

}  // namespace simsurf

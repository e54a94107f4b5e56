#include <algorithm>
#include <array>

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

/// Codes are padded to a multiple of this many points.
constexpr Index kCodeStretch = 2048;

Index padded_size(Index points) { return (points + kCodeStretch - 1) / kCodeStretch * kCodeStretch; }

/// Never falls as the coordinate rises.
std::uint8_t code_of(double unit) { return unit > 0 ? std::uint8_t(std::min(256 * unit, 255.0)) : 0; }

}  // namespace

PointIndex::PointIndex(const Observations& data)
    : points_(data.size(), data.dimension()),
      codes_(padded_size(data.size()) * data.dimension()),
      squared_norms_(data.size()) {
  parallel_blocks(size(), 256, [&](Index begin, Index end) {
    std::vector<double> buffer;
    RowMatrix block(end - begin, dimension());
    for (Index i = begin; i < end; ++i) {
      const Point x = data.points->row(i, buffer);
      for (Index j = 0; j < dimension(); ++j) block(i - begin, j) = data.domain.inputs[j].to_unit(x[j]);
    }
    points_.middleRows(begin, end - begin) = block;
    for (Index j = 0; j < dimension(); ++j) {
      std::uint8_t* codes = &codes_[j * padded_size(size()) + begin];
      for (Index i = 0; i < block.rows(); ++i) codes[i] = code_of(block(i, j));
    }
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
  // More than the rounding of a bound.
  constexpr double kMargin = 1e-9;
  // An input that keeps the whole of its range is skipped.
  std::vector<Index> narrow;
  for (Index j = 0; j < dimension(); ++j)
    if (centre(j) - half_width(j) >= 0 || centre(j) + half_width(j) <= 1) narrow.push_back(j);
  std::vector<Index> result;
  for (Index first = 0; first < size(); first += kCodeStretch) {
    std::array<std::uint8_t, kCodeStretch> outside{};
    for (const Index j : narrow) {
      const std::uint8_t low = code_of(centre(j) - half_width(j) - kMargin),
                         span = code_of(centre(j) + half_width(j) + kMargin) - low;
      const std::uint8_t* codes = &codes_[j * padded_size(size()) + first];
      for (Index i = 0; i < kCodeStretch; ++i) outside[i] |= std::uint8_t(codes[i] - low) > span ? 0xff : 0;
    }
    for (Index point = first; point < std::min(first + kCodeStretch, size()); ++point)
      if (outside[point - first] == 0 && std::all_of(narrow.begin(), narrow.end(), [&](Index j) {
            return std::abs(points_(point, j) - centre(j)) < half_width(j);
          }))
        result.push_back(point);
  }
  return result;
}

Matrix PointIndex::offsets(std::span<const Index> chosen, const Vector& origin) const {
  // A cache line of each column at a time.
  constexpr Index kRows = 8;
  Matrix result(std::ssize(chosen), dimension());
  for (Index first = 0; first < result.rows(); first += kRows) {
    const Index last = std::min(first + kRows, result.rows());
    for (Index i = last; i < std::min(last + kRows, result.rows()); ++i)
      for (Index j = 0; j < dimension(); j += kRows) __builtin_prefetch(&points_(chosen[i], j));
    for (Index j = 0; j < dimension(); ++j)
      for (Index i = first; i < last; ++i) result(i, j) = points_(chosen[i], j) - origin(j);
  }
  return result;
}

}  // namespace simsurf

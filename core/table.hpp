#pragma once

#include <cstddef>
#include <limits>
#include <span>
#include <vector>

namespace simsurf {

using Index = std::ptrdiff_t;
using Point = std::span<const double>;

/// Stands for a number that does not exist, such as the variance of one replication. Written as an empty
/// cell.
inline constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

constexpr double square(double x) { return x * x; }

/// Numbers in rows, usually a row for each point.
class Table {
 public:
  Table() = default;
  Table(Index rows, Index columns, double fill = 0)
      : rows_(rows), columns_(columns), values_(rows * columns, fill) {}
  Table(Index columns, std::vector<double> values)
      : rows_(columns > 0 ? std::ssize(values) / columns : 0),
        columns_(columns),
        values_(std::move(values)) {}
  explicit Table(Point point) : rows_(1), columns_(std::ssize(point)), values_(point.begin(), point.end()) {}

  Index rows() const { return rows_; }
  Index columns() const { return columns_; }
  double& operator()(Index i, Index j) { return values_[i * columns_ + j]; }
  double operator()(Index i, Index j) const { return values_[i * columns_ + j]; }
  std::span<double> row(Index i) { return {values_.data() + i * columns_, std::size_t(columns_)}; }
  Point row(Index i) const { return {values_.data() + i * columns_, std::size_t(columns_)}; }
  double* data() { return values_.data(); }
  const std::vector<double>& values() const { return values_; }

  void append(Point point) {
    values_.insert(values_.end(), point.begin(), point.end());
    ++rows_;
  }

  std::vector<double> column(Index j) const {
    std::vector<double> result(rows_);
    for (Index i = 0; i < rows_; ++i) result[i] = (*this)(i, j);
    return result;
  }

  Table select_rows(std::span<const Index> chosen) const {
    Table result(0, columns_);
    for (Index i : chosen) result.append(row(i));
    return result;
  }

  Table select_columns(std::span<const Index> chosen) const {
    Table result(rows_, std::ssize(chosen));
    for (Index i = 0; i < rows_; ++i)
      for (Index j = 0; j < result.columns(); ++j) result(i, j) = (*this)(i, chosen[j]);
    return result;
  }

 private:
  Index rows_ = 0;
  Index columns_ = 0;
  std::vector<double> values_;
};

/// 0, 1, ..., count - 1.
inline std::vector<Index> indices(Index count) {
  std::vector<Index> result(count);
  for (Index i = 0; i < count; ++i) result[i] = i;
  return result;
}

template <class T>
std::vector<T> select(const std::vector<T>& values, std::span<const Index> chosen) {
  std::vector<T> result;
  result.reserve(chosen.size());
  for (Index i : chosen) result.push_back(values[i]);
  return result;
}

}  // namespace simsurf

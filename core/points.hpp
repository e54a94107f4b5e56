#pragma once

#include <simsurf/core/table.hpp>

namespace simsurf {

/// Design points, held densely or as departures from one base point (a sparse grid's centre).
class Points {
 public:
  struct Departure {
    Index input;
    double value;
  };

  explicit Points(Table dense) : dense_(std::move(dense)) {}
  /// An empty sparse set.
  static Points around(Point base);
  void append(std::span<const Departure> departures);

  Index size() const { return is_sparse() ? std::ssize(starts_) - 1 : dense_.rows(); }
  Index dimension() const { return dense_.columns(); }
  bool is_sparse() const { return !starts_.empty(); }

  /// Point i. The result may refer to `buffer`.
  Point row(Index i, std::vector<double>& buffer) const;
  Table table() const;
  Points select(std::span<const Index> chosen) const;

 private:
  std::span<const Departure> departures(Index i) const;

  Table dense_;  // the base point alone, if sparse
  std::vector<Index> starts_;
  std::vector<Departure> departures_;
};

}  // namespace simsurf

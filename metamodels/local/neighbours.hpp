#pragma once

#include <memory>

#include <simsurf/core/numerics/linalg.hpp>

namespace simsurf {

/// Nearest neighbours by Euclidean distance, in single precision: by a k-d tree where the points spread in
/// few dimensions, and otherwise by matrix products.
class Neighbours {
 public:
  explicit Neighbours(const Matrix& points);
  ~Neighbours();

  /// A row for each query: its `count` nearest points, in no order. It is safe to call from many threads.
  std::vector<std::vector<Index>> nearest(const MatrixView& queries, Index count) const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace simsurf

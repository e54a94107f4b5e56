#include <algorithm>

#include <nanoflann.hpp>

#include <simsurf/metamodels/local/neighbours.hpp>

namespace simsurf {
namespace {

using Floats = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// The `count` least of the distances offered. Trimming now and then is cheaper than keeping a heap.
class LeastOffered {
 public:
  explicit LeastOffered(Index count) : count_(count) {}

  void offer(float distance, Index point) {
    if (distance >= bar_) return;
    kept_.emplace_back(distance, point);
    if (std::ssize(kept_) == 2 * count_) trim();
  }

  std::vector<Index> points() {
    trim();
    std::vector<Index> found;
    found.reserve(kept_.size());
    for (const auto& entry : kept_) found.push_back(entry.second);
    return found;
  }

 private:
  void trim() {
    if (std::ssize(kept_) <= count_) return;
    std::nth_element(kept_.begin(), kept_.begin() + count_ - 1, kept_.end());
    kept_.resize(count_);
    bar_ = kept_.back().first;
  }

  Index count_;
  float bar_ = std::numeric_limits<float>::infinity();
  std::vector<std::pair<float, Index>> kept_;
};

}  // namespace

struct Neighbours::Parts {
  using Tree = nanoflann::KDTreeEigenMatrixAdaptor<Floats, -1, nanoflann::metric_L2_Simple>;

  Eigen::RowVectorXd centre;
  Floats points;
  Eigen::VectorXf half_norms;
  std::unique_ptr<Tree> tree;
};

Neighbours::Neighbours(const Matrix& points) : parts_(std::make_unique<Parts>()) {
  parts_->centre = points.colwise().mean();
  parts_->points = (points.rowwise() - parts_->centre).cast<float>();
  // A tree helps only with far more points than the corners of the dimensions that count.
  const Eigen::VectorXf spreads = parts_->points.colwise().norm();
  const double dimensions = square(spreads.sum()) / (spreads.squaredNorm() + 1e-30);
  if (dimensions < 3 || dimensions + 9 < std::log2(double(points.rows())))
    parts_->tree = std::make_unique<Parts::Tree>(points.cols(), std::cref(parts_->points), 32);
  else
    parts_->half_norms = parts_->points.rowwise().squaredNorm() / 2;
}

Neighbours::~Neighbours() = default;

std::vector<std::vector<Index>> Neighbours::nearest(const MatrixView& queries, Index count) const {
  constexpr Index kStretch = 1024;
  const Floats& points = parts_->points;
  const Floats centred = (queries.rowwise() - parts_->centre).cast<float>();
  count = std::min(count, points.rows());
  std::vector<std::vector<Index>> found(queries.rows(), std::vector<Index>(count));
  if (parts_->tree) {
    std::vector<float> distances(count);
    for (Index q = 0; q < queries.rows(); ++q)
      parts_->tree->query(&centred(q, 0), count, found[q].data(), distances.data());
    return found;
  }
  std::vector<LeastOffered> lists(queries.rows(), LeastOffered(count));
  Eigen::MatrixXf products;
  for (Index first = 0; first < points.rows(); first += kStretch) {
    const Index size = std::min(kStretch, points.rows() - first);
    products.noalias() = points.middleRows(first, size) * centred.transpose();
    const float* half_norms = &parts_->half_norms(first);
    for (Index q = 0; q < queries.rows(); ++q) {
      const float* column = &products(0, q);
      for (Index i = 0; i < size; ++i) lists[q].offer(half_norms[i] - column[i], first + i);
    }
  }
  for (Index q = 0; q < queries.rows(); ++q) found[q] = lists[q].points();
  return found;
}

}  // namespace simsurf

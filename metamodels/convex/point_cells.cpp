#include <algorithm>

#include <simsurf/metamodels/convex/point_cells.hpp>

namespace simsurf::convex {

PointCells::PointCells(const Matrix& points) : order_(indices(points.rows())), starts_{0} {
  split(points, 0, points.rows());
  points_ = points(order_, Eigen::indexing::all);
  const Index cells = std::ssize(starts_) - 1;
  floors_.resize(cells);
  for (Eigen::ArrayXXd* part : {&middles_, &half_widths_, &slopes_}) part->resize(cells, points.cols());
  for (Index c = 0; c < cells; ++c)
    for (Index j = 0; j < points.cols(); ++j) {
      const auto own = points_.col(j).segment(starts_[c], starts_[c + 1] - starts_[c]);
      middles_(c, j) = (own.maxCoeff() + own.minCoeff()) / 2;
      half_widths_(c, j) = (own.maxCoeff() - own.minCoeff()) / 2;
    }
}

void PointCells::split(const Matrix& points, Index begin, Index end) {
  // Testing the cells then costs about as much as scanning those that pass.
  if (end - begin <= std::max<Index>(24, Index(std::sqrt(double(points.rows())) / 3)))
    return starts_.push_back(end);
  const auto first = order_.begin() + begin, last = order_.begin() + end, middle = first + (end - begin) / 2;
  Index widest = 0;
  double most = 0;
  for (Index j = 0; j < points.cols(); ++j) {
    const auto [low, high] =
        std::minmax_element(first, last, [&](Index a, Index b) { return points(a, j) < points(b, j); });
    if (const double width = points(*high, j) - points(*low, j); width > most)
      std::tie(most, widest) = std::pair(width, j);
  }
  std::stable_sort(first, last, [&](Index a, Index b) { return points(a, widest) < points(b, widest); });
  split(points, begin, middle - order_.begin());
  split(points, middle - order_.begin(), end);
}

void PointCells::set_values(const Vector& values) {
  values_ = values;
  for (Index c = 0; c < floors_.size(); ++c) {
    const Index count = starts_[c + 1] - starts_[c];
    const Matrix offsets = points_.middleRows(starts_[c], count).rowwise() - middles_.row(c).matrix();
    const Matrix centred = offsets.rowwise() - offsets.colwise().mean();
    const Vector own = values.segment(starts_[c], count);
    // Any slope gives a valid floor, and that of least squares a close one.
    Matrix moments = gram(centred);
    moments.diagonal().array() += 1e-6 * moments.trace() + 1e-30;
    const Vector slope = Cholesky::regularised(moments).solve(centred.transpose() * own);
    slopes_.row(c) = slope.transpose();
    floors_(c) = (own - offsets * slope).minCoeff();
  }
}

void PointCells::find_under(Index own, const Vector& slope, double depth,
                            std::vector<std::pair<double, Index>>& found) const {
  const Index d = slope.size();
  const double intercept = values_(own) - points_.row(own).dot(slope);
  Array lowest = floors_ - intercept;
  for (Index j = 0; j < d; ++j)
    lowest -= slope(j) * middles_.col(j) + (slopes_.col(j) - slope(j)).abs() * half_widths_.col(j);
  found.clear();
  for (Index c = 0; c < lowest.size(); ++c) {
    if (lowest(c) >= -depth) continue;
    for (Index i = starts_[c]; i < starts_[c + 1]; ++i) {
      const double* x = &points_(i, 0);
      double height = values_(i) - intercept;
      for (Index j = 0; j < d; ++j) height -= slope(j) * x[j];
      if (height < -depth && i != own) found.emplace_back(height, i);
    }
  }
}

}  // namespace simsurf::convex

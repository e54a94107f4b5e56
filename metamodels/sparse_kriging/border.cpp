#include <algorithm>
#include <numbers>
#include <set>

#include <simsurf/core/error.hpp>
#include <simsurf/metamodels/sparse_kriging/border.hpp>

namespace simsurf::sparse {
namespace {

/// Each input's commonest value.
std::vector<double> centre_of(const Observations& data) {
  std::vector<std::map<double, Index>> counts(data.dimension());
  std::vector<double> buffer, centre;
  for (const Index i : sample(data.size(), 2000, StreamAddress(0, Activity::fitting).stream())) {
    const Point x = data.points->row(i, buffer);
    for (Index j = 0; j < data.dimension(); ++j) ++counts[j][x[j]];
  }
  centre.reserve(counts.size());
  for (const auto& own : counts)
    centre.push_back(std::max_element(own.begin(), own.end(), [](const auto& a, const auto& b) {
                       return a.second < b.second;
                     })->first);
  return centre;
}

/// Every value on a grid is also taken on an axis through its centre, so a point that is away from the centre
/// in most inputs, and has some other value, is not on it.
std::vector<Index> points_off_grid(const Observations& data) {
  const std::vector<double> centre = centre_of(data);
  std::vector<std::set<double>> on_axes(data.dimension());
  std::vector<double> buffer;
  std::vector<Index> found;
  for (Index i = 0; i < data.size(); ++i) {
    const Point x = data.points->row(i, buffer);
    Index departures = 0, last = 0;
    for (Index j = 0; j < data.dimension(); ++j)
      if (x[j] != centre[j]) std::tie(departures, last) = std::pair(departures + 1, j);
    if (departures == 1) on_axes[last].insert(x[last]);
    if (2 * departures > data.dimension() && departures > 1) found.push_back(i);
  }
  std::erase_if(found, [&](Index i) {
    const Point x = data.points->row(i, buffer);
    for (Index j = 0; j < data.dimension(); ++j)
      if (x[j] != centre[j] && !on_axes[j].contains(x[j])) return false;
    return true;
  });
  return found;
}

}  // namespace

GridAndRest GridAndRest::recognise(const Observations& data, bool fill_gaps) {
  try {
    return {Grid::recognise(data, fill_gaps), {}};
  } catch (const InputError&) {
    const std::vector<Index> scattered = points_off_grid(data);
    if (scattered.empty() || 4 * (data.size() - std::ssize(scattered)) < std::max<Index>(data.size(), 12))
      throw;
    if (std::ssize(scattered) > kMostScattered)
      throw InputError(
          "sparse-kriging takes at most {} points off its grid, and there are {}; fit kriging instead",
          kMostScattered, scattered.size());
    std::vector<Index> rows = indices(data.size());
    std::erase_if(rows, [&](Index i) { return std::binary_search(scattered.begin(), scattered.end(), i); });
    GridAndRest result{Grid::recognise(data.select(rows), fill_gaps), scattered};
    for (Index& row : result.grid.rows) row = row < 0 ? row : rows[row];
    return result;
  }
}

Border::Border(const GridPosterior& grid, kriging::Prior prior, const Domain& domain, const Table& x,
               const Vector& y, const Vector& noise)
    : grid_(grid),
      prior_(std::move(prior)),
      domain_(domain),
      coordinates_(prior_.coordinates(view(domain.to_unit(x)))) {
  const GridPosterior::Features own = grid.features(x, 0, x.rows(), true);
  weighted_ = grid.weighted(own);
  Matrix covariance = prior_.lower_covariance(coordinates_, false) + grid.covariance_change(own, weighted_);
  covariance.diagonal() += noise;
  factor_ = Cholesky::regularised(covariance);
  pulls_ = factor_.solve(y - own.means);
  log_likelihood_ = -(factor_.log_determinant() + pulls_.dot(y - own.means) +
                      double(x.rows()) * std::log(2 * std::numbers::pi)) /
                    2;
}

std::pair<Vector, Vector> Border::predict(const Table& x, Index begin, Index end, bool with_variance) const {
  const Table block = to_table(view(x).middleRows(begin, end - begin));
  const Matrix cross = prior_.covariance(coordinates_, prior_.coordinates(view(domain_.to_unit(block)))) +
                       grid_.covariance_change(grid_.features(x, begin, end, true), weighted_).transpose();
  auto [means, variances] = grid_.predict(x, begin, end, with_variance);
  means += cross.transpose() * pulls_;
  if (with_variance)
    variances = (variances - factor_.whiten(cross).colwise().squaredNorm().transpose()).cwiseMax(0);
  return {means, variances};
}

}  // namespace simsurf::sparse

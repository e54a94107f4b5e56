#include <algorithm>
#include <set>
#include <utility>

#include <simsurf/analysis/questions/support.hpp>
#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/core/stream.hpp>

namespace simsurf {
namespace {

constexpr Index kMostPoints = 2000, kMostInputs = 100;
/// Of the box, across a relation that is exact but for a file's rounding.
constexpr double kRounding = 2e-3;

}  // namespace

Support::Support(const Domain& domain, const Points& points) : domain_(domain) {
  if (domain.dimension() > kMostInputs || points.size() < 4) return;
  const Table some =
      points.select(sample(points.size(), kMostPoints, StreamAddress(0, Activity::analysis).stream()))
          .table();
  find_slabs(some);
  for (Index j = 0; j < domain.dimension(); ++j) {
    const std::vector<double> values = some.column(j);
    if (!domain.inputs[j].is_categorical() && std::set(values.begin(), values.end()).size() > 10)
      spread_.push_back(j);
  }
  if (spread_.empty()) return;
  unit_ = domain.to_unit(some).select_columns(spread_);
  std::vector<double> gaps;
  for (const Index i : sample(some.rows(), 300, StreamAddress(0, Activity::analysis).stream(1)))
    gaps.push_back(nearest(unit_.row(i), i, 0));
  std::sort(gaps.begin(), gaps.end());
  // Corners of an evenly filled box are about twice as far from the data as its loneliest points are.
  radius_ = std::max(3 * gaps[gaps.size() * 97 / 100], 0.15);
}

void Support::find_slabs(const Table& points) {
  std::vector<Index> varied = indices(points.columns());
  const Array widths = (view(points).colwise().maxCoeff() - view(points).colwise().minCoeff()).transpose();
  std::erase_if(varied, [&](Index j) { return domain_.inputs[j].is_categorical() || widths(j) == 0; });
  const auto n = double(points.rows()), d = double(varied.size());
  if (d < 2 || n < d + 2) return;
  const Matrix x = view(points)(Eigen::indexing::all, varied), centred = x.rowwise() - x.colwise().mean();
  const Array sds = centred.colwise().norm().transpose() / std::sqrt(n);
  Matrix directions = gram(centred * sds.inverse().matrix().asDiagonal()) / n;
  const Vector variances = eigendecompose(directions);
  for (Index k = 0; k < variances.size(); ++k) {
    // Independent inputs leave about 1 - sqrt(d / n) in their thinnest direction.
    const double thickness = std::sqrt(std::max(variances(k), 0.0));
    if (thickness > (n < 3 * d + 5 ? kRounding / 2 : 0.5 * (1 - std::sqrt(d / n)))) break;
    Array normal = directions.col(k).array() / sds;
    normal /= (normal * widths(varied)).matrix().norm();
    const Vector along = x * normal.matrix();
    const double width = along.maxCoeff() - along.minCoeff();
    Slab& slab = slabs_.emplace_back(
        Slab{std::vector(points.columns(), 0.0), along.minCoeff(), along.maxCoeff(), width < kRounding});
    if (slab.exact) slab.low = slab.high = along.mean();
    for (Index j = 0; j < normal.size(); ++j) slab.normal[varied[j]] = normal(j);
  }
}

Strings Support::relations() const {
  Strings texts;
  for (const Slab& slab : slabs_) {
    std::string text;
    double unit = 0;
    for (Index j = 0; j < domain_.dimension(); ++j) {
      if (std::abs(slab.normal[j]) * domain_.inputs[j].width() < 0.05) continue;
      if (unit == 0) unit = slab.normal[j];
      const std::string size = rounded_text(std::abs(slab.normal[j] / unit), 2);
      if (!text.empty()) text += slab.normal[j] / unit > 0 ? " + " : " - ";
      text += (size == "1" ? "" : size + " ") + domain_.inputs[j].name;
    }
    const auto [low, high] = std::minmax({slab.low / unit, slab.high / unit});
    const auto shown = [&](double value) {
      return rounded_text(std::abs(value * unit) < 1e-6 ? 0 : value, 3);
    };
    texts.push_back(slab.exact ? text + " = " + shown(low)
                               : fmt::format("{} is between {} and {}", text, shown(low), shown(high)));
  }
  return texts;
}

void Support::project(std::span<double> x, const std::vector<bool>& held) const {
  // Kaczmarz's method, in units of each input's width. An input that a bound stops takes no part.
  for (bool moved = true; const Index round : indices(slabs_.empty() ? 0 : 60)) {
    if (round > 0 && !std::exchange(moved, false)) break;
    for (const Slab& slab : slabs_) {
      const double value = view(Point(x)).dot(view(slab.normal)),
                   gap = std::clamp(value, slab.low, slab.high) - value;
      if (std::abs(gap) < 1e-13) continue;
      Vector pull = Vector::Zero(std::ssize(x));
      for (Index j = 0; j < pull.size(); ++j) {
        const Input& input = domain_.inputs[j];
        const bool stopped = gap * slab.normal[j] > 0 ? x[j] >= input.upper : x[j] <= input.lower;
        if (!input.is_discrete() && !stopped && (held.empty() || !held[j]))
          pull(j) = slab.normal[j] * square(input.width());
      }
      const double reach = pull.dot(view(slab.normal));
      for (Index j = 0; j < pull.size() && reach > 1e-12; ++j)
        if (pull(j) != 0)
          x[j] = std::clamp(x[j] + gap / reach * pull(j), domain_.inputs[j].lower, domain_.inputs[j].upper);
      moved = true;
    }
  }
}

std::vector<double> Support::spread_inputs(Point x) const {
  std::vector<double> unit;
  unit.reserve(spread_.size());
  for (const Index j : spread_) unit.push_back(domain_.inputs[j].to_unit(x[j]));
  return unit;
}

/// It stops at the first point that is within `enough`.
double Support::nearest(Point unit, Index except, double enough) const {
  double least = kInfinity;
  for (Index i = 0; i < unit_.rows() && least > square(enough); ++i) {
    double squares = 0;
    for (Index j = 0; j < unit_.columns(); ++j)
      squares += std::isnan(unit[j]) ? 0 : square(unit[j] - unit_(i, j));
    if (i != except && (squares > 0 || except < 0)) least = std::min(least, squares);
  }
  return std::sqrt(least);
}

double Support::remoteness(Point x) const {
  double worst = spread_.empty() ? 0 : std::max(nearest(spread_inputs(x), -1, 0.9 * radius_) / radius_, 0.9);
  for (const Slab& slab : slabs_) {
    double value = 0;
    for (std::size_t j = 0; j < x.size(); ++j) value += slab.normal[j] == 0 ? 0 : slab.normal[j] * x[j];
    const double beyond = std::max(slab.low - value, value - slab.high);
    if (beyond > 1e-9)
      worst = std::max(worst, 0.9 + 0.1 * beyond / (kRounding + 0.2 * (slab.high - slab.low)));
  }
  return worst;
}

}  // namespace simsurf

#include <algorithm>

#include <simsurf/analysis/questions/index_draws.hpp>
#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/classical/scatter.hpp>

namespace simsurf {
namespace {

constexpr Index kDrawnSurfaces = 200;
/// A surface is drawn at this many points, and takes its conditional mean elsewhere.
constexpr Index kDrawnPoints = 384;
/// The points at which every surface is integrated, in all and for each input. They need be few, since the
/// fit's indices are worked out at the same ones, and only the differences count.
constexpr Index kDrawBudget = 8192, kFewestDrawSamples = 128, kMostDrawSamples = 1024;
/// Smaller eigenvalues of a covariance matrix, as a share of the largest, are rounding.
constexpr double kLeastEigenvalue = 1e-9;
/// A shape that differs from the others by less than this at the design's points is left out of a regression.
constexpr double kLeastNewShape = 1e-3;

/// The fit's own values, and each input's slope and curve as orthonormal Legendre polynomials.
Matrix trend_shapes(const FittedModel& model, const Table& x) {
  const Eigen::ArrayXXd centred = 2 * view(model.domain().to_unit(x)).array() - 1;
  Matrix shapes(x.rows(), 1 + 2 * x.columns());
  shapes << view(model.mean(x)), std::sqrt(3.0) * centred, std::sqrt(5.0) * (3 * centred.square() - 1) / 2;
  return shapes;
}

/// The fit, and surfaces that the data allows as well.
class DrawnSurfaces {
 public:
  DrawnSurfaces(const FittedModel& model, Table anchors, Matrix covariance, double held_out_error,
                Stream stream)
      : model_(model), anchors_(std::move(anchors)), stream_(stream) {
    const Prediction own = model.predict_unshared(anchors_);
    const double stated =
        own.lower.empty() ? 0 : ((view(own.upper) - view(own.lower)) / (2 * kZ95)).squaredNorm();
    const double scale = stated > 0 && covariance.trace() > 0 ? std::sqrt(stated / covariance.trace()) : 1;
    // A fit that has dropped an input is sure that it has no effect. But it can know the input's slope and
    // curve no better than a regression on them would.
    const Matrix projections = trend_shapes(model, anchors_) / double(anchors_.rows());
    const Array allowed = square(scale) * (projections.transpose() * covariance * projections).diagonal();
    Vector lacking = (square(held_out_error) / double(model.data().size()) - allowed).max(0).sqrt();
    lacking(0) = 0;
    trends_ = lacking.asDiagonal() * normals(lacking.size());
    if (model.own_noise_share() < 1) add_shared_errors();

    const Array sizes = eigendecompose(covariance);
    const Vector roots =
        (sizes > kLeastEigenvalue * std::max(sizes.maxCoeff(), 0.0)).select(sizes.rsqrt(), 0);
    weights_ = scale * covariance * (roots.asDiagonal() * normals(anchors_.rows()));
  }

  /// At points of the unit cube: a column for the fit, and then one for each draw.
  Matrix operator()(const Table& unit) const {
    const Table x = model_.domain().from_unit(unit);
    const Matrix shapes = trend_shapes(model_, x);
    const Matrix cross = view(model_.covariance(x, anchors_).value_or(Table(x.rows(), anchors_.rows())));
    Matrix values = shapes.col(0).replicate(1, 1 + kDrawnSurfaces);
    values.rightCols(kDrawnSurfaces) += cross * weights_ + shapes * trends_;
    return values;
  }

 private:
  Matrix normals(Index rows) {
    Matrix numbers(rows, kDrawnSurfaces);
    for (double& number : numbers.reshaped()) number = stream_.normal();
    return numbers;
  }

  /// What common random numbers add is not in the covariance. Only its shape moves the indices, and each
  /// replication's departure from the means shows that.
  void add_shared_errors() {
    const Observations& data = model_.data();
    if (!data.has_values()) return;
    Vector own;
    const Matrix errors = classical::replication_errors(data, own);
    Matrix shapes = trend_shapes(model_, data.points->table());
    shapes.rowwise() -= shapes.colwise().mean().eval();
    const LeastSquares regression(shapes, kLeastNewShape);
    const double freedom = std::max(classical::PureError(data).freedom / double(data.size()), 1.0);
    const double sd = std::sqrt(1 - model_.own_noise_share()) * student_quantile(0.975, freedom) / kZ95;
    for (Index r = 0; r < errors.rows(); ++r) trends_ += sd * regression.solve(errors.row(r)) * normals(1);
  }

  const FittedModel& model_;
  Table anchors_;
  Stream stream_;
  Matrix weights_, trends_;
};

/// The first of `indices` is the fit's.
IndexError error_among(const Array& indices) {
  std::vector<double> differences = to_std(indices.tail(kDrawnSurfaces) - indices(0));
  std::sort(differences.begin(), differences.end());
  return {view(differences).norm() / std::sqrt(double(kDrawnSurfaces)),
          differences[kDrawnSurfaces * 975 / 1000]};
}

}  // namespace

std::optional<IndexErrors> drawn_index_errors(const FittedModel& model, double held_out_error,
                                              const PointSource& source, std::uint64_t seed) {
  const Index d = model.domain().dimension();
  const StreamAddress address(seed, Activity::analysis);
  const Table anchors = model.domain().from_unit(source(kDrawnPoints, d, address.stream(1)));
  const std::optional<Table> covariance = model.covariance(anchors, anchors);
  if (!covariance || !view(*covariance).allFinite()) return std::nullopt;
  const DrawnSurfaces surfaces(model, anchors, view(*covariance), held_out_error, address.stream(2));

  const auto samples = Index(
      std::bit_floor(std::size_t(std::clamp(kDrawBudget / (d + 2), kFewestDrawSamples, kMostDrawSamples))));
  const Table both = source(samples, 2 * d, address.stream(3));
  std::vector<Index> others = indices(d);
  for (Index& column : others) column += d;
  const Eigen::ArrayXXd a = surfaces(both.select_columns(indices(d))),
                        b = surfaces(both.select_columns(others));
  const Eigen::Array<double, 1, Eigen::Dynamic> centres = (a + b).colwise().mean() / 2;
  const Array variances =
      ((a.rowwise() - centres).square() + (b.rowwise() - centres).square()).colwise().mean() / 2 + 1e-300;
  IndexErrors errors{std::vector<IndexError>(d), std::vector<IndexError>(d)};
  parallel_for(d, [&](Index j) {
    std::vector<Index> columns = indices(d);
    columns[j] += d;
    const Eigen::ArrayXXd change = surfaces(both.select_columns(columns)).array() - a;
    errors.first[j] =
        error_among(((b.rowwise() - centres) * change).colwise().mean().transpose() / variances);
    errors.total[j] = error_among(change.square().colwise().mean().transpose() / 2 / variances);
  });
  return errors;
}

}  // namespace simsurf

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/kriging/prior.hpp>
#include <simsurf/metamodels/kriging/wide_loops.hpp>

namespace simsurf::kriging {
namespace {

/// log(1 + k u) / log(1 + k) with 1 + k = exp(warp), continued straight outside [0, 1].
double warped(double u, double warp) {
  if (warp == 0) return u;
  const double inside = std::clamp(u, 0.0, 1.0), k = std::expm1(warp);
  return (std::log1p(k * inside) + (u - inside) * k / (1 + k * inside)) / warp;
}

double warped_slope(double u, double warp) {
  if (std::abs(warp) < 1e-6) return u * (1 - u) / 2;
  return (u * std::exp(warp) / (1 + std::expm1(warp) * u) - warped(u, warp)) / warp;
}

/// Columns of a covariance matrix that share a pass over the points.
constexpr Index kColumnsAtOnce = 8;

Array radial_correlations(const RadialKernel& kernel, const MatrixView& a, const MatrixView& b) {
  return flushed(kernel.profile(squared_distances(a, b)));
}

}  // namespace

Matrix Prior::coordinates(const Matrix& unit) const {
  if (mixing.size() == 0 && warp.isZero(0)) return unit * theta.asDiagonal();
  if (mixing.size() > 0) {
    const Matrix plain = Matrix::NullaryExpr(unit.rows(), unit.cols(),
                                             [&](Index i, Index j) { return warped(unit(i, j), warp(j)); });
    return plain * mixing * theta.asDiagonal();
  }
  return Matrix::NullaryExpr(unit.rows(), unit.cols(),
                             [&](Index i, Index j) { return theta(j) * warped(unit(i, j), warp(j)); });
}

Matrix Prior::warp_slopes(const Matrix& unit) const {
  return Matrix::NullaryExpr(unit.rows(), unit.cols(),
                             [&](Index i, Index j) { return theta(j) * warped_slope(unit(i, j), warp(j)); });
}

Matrix Prior::covariance(const Matrix& a, const Matrix& b, bool gradients) const {
  Matrix result(a.rows() * (gradients ? 1 + a.cols() : 1), b.rows());
  const Vector centre = theta / 2;
  const auto* radial = gradients ? nullptr : dynamic_cast<const RadialKernel*>(kernel.get());
  parallel_blocks(b.rows(), 32, [&](Index begin, Index end) {
    for (Index k = begin; radial != nullptr && k < end; k += kColumnsAtOnce) {
      const Index count = std::min(kColumnsAtOnce, end - k);
      Eigen::Map<Array>(result.data() + k * a.rows(), count * a.rows()) =
          variance * radial_correlations(*radial, a, b.middleRows(k, count));
    }
    for (Index k = begin; radial == nullptr && k < end; ++k) {
      const Array values = kernel->column(a, b.row(k), centre);
      result.col(k).head(a.rows()) = variance * values;
      if (gradients)
        result.col(k).tail(a.size()) =
            variance * (kernel->slopes(a, b.row(k), values) * theta.asDiagonal()).reshaped();
    }
  });
  return result;
}

Matrix Prior::lower_covariance(const Matrix& a, bool gradients) const {
  const Index n = a.rows();
  if (gradients) {
    // The kernels' second derivatives are central differences of their first, so a new kernel need not give
    // them.
    constexpr double kStep = 1e-5;
    Matrix result(n * (1 + a.cols()), n * (1 + a.cols()));
    result.leftCols(n) = covariance(a, a, true);
    for (Index j = 0; j < a.cols(); ++j) {
      Matrix above = a, below = a;
      above.col(j).array() += kStep;
      below.col(j).array() -= kStep;
      result.middleCols(n * (1 + j), n) =
          (covariance(a, above, true) - covariance(a, below, true)) * (theta(j) / (2 * kStep));
    }
    return result;
  }
  Matrix result(n, n);
  const Vector centre = theta / 2;
  const auto* radial = dynamic_cast<const RadialKernel*>(kernel.get());
  parallel_blocks(n, 32, [&](Index begin, Index end) {
    for (Index k = begin; radial != nullptr && k < end; k += kColumnsAtOnce) {
      const Index count = std::min(kColumnsAtOnce, end - k);
      const Array values = radial_correlations(*radial, a.bottomRows(n - k), a.middleRows(k, count));
      result.block(k, k, n - k, count) = variance * Eigen::Map<const Matrix>(values.data(), n - k, count);
    }
    for (Index k = begin; k < end; ++k) {
      result.col(k).head(k).setZero();
      if (radial == nullptr)
        result.col(k).tail(n - k) = variance * kernel->column(a.bottomRows(n - k), a.row(k), centre);
    }
  });
  return result;
}

Vector Prior::variances(const Matrix& a) const {
  Vector result = Vector::Constant(a.rows(), variance);
  for (Index i = 0; i < a.rows() && !kernel->is_stationary(); ++i)
    result(i) *= kernel->column(a.middleRows(i, 1), a.row(i), theta / 2)(0);
  return result;
}

Archive Prior::archive() const {
  Archive archive;
  archive.put("theta", as_point(theta));
  archive.put("warp", as_point(warp));
  archive.put("variance", variance);
  archive.put("nugget", nugget);
  if (mixing.size() > 0) archive.put("mixing", to_table(mixing));
  return archive;
}

Prior Prior::from_archive(const Archive& archive, std::shared_ptr<const Kernel> kernel) {
  const Vector theta = view(archive.numbers("theta"));
  const Matrix mixing = archive.has("mixing") ? Matrix(view(archive.table("mixing"))) : Matrix();
  require_consistent(mixing.size() == 0 || (mixing.rows() == theta.size() && mixing.cols() == theta.size()),
                     "mixing");
  return {std::move(kernel),
          theta,
          view(archive.numbers("warp", theta.size())),
          archive.number("variance"),
          archive.number("nugget"),
          mixing};
}

Training Training::select(const std::vector<Index>& chosen) const {
  std::vector<Index> rows;
  for (Index first = 0; first < y.size(); first += points())
    for (const Index i : chosen) rows.push_back(first + i);
  return {unit(chosen, Eigen::indexing::all),
          y(rows),
          noise(rows),
          noise_shape(rows),
          trend(rows, Eigen::indexing::all),
          correlation.size() > 0 ? Matrix(correlation(chosen, chosen)) : Matrix()};
}

Archive Training::archive() const {
  Archive archive;
  archive.put("unit", to_table(unit));
  archive.put("y", as_point(y));
  archive.put("noise", as_point(noise));
  archive.put("noise_shape", as_point(noise_shape));
  archive.put("trend", to_table(trend));
  archive.put("correlation", to_table(correlation));
  return archive;
}

Training Training::from_archive(const Archive& archive) {
  const Vector y = view(archive.numbers("y"));
  Matrix trend = view(archive.table("trend"));
  if (trend.size() == 0) trend.resize(y.size(), 0);
  const Matrix unit = view(archive.table("unit")), correlation = view(archive.table("correlation"));
  const Index n = unit.rows();
  require_consistent(
      n > 0 && (y.size() == n || y.size() == n * (1 + unit.cols())) && trend.rows() == y.size(), "y");
  require_consistent(correlation.size() == 0 || (correlation.rows() == n && correlation.cols() == n),
                     "correlation");
  return {unit,
          y,
          view(archive.numbers("noise", y.size())),
          view(archive.numbers("noise_shape", y.size())),
          trend,
          correlation};
}

}  // namespace simsurf::kriging

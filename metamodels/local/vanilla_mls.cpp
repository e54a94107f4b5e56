#include <simsurf/metamodels/local/local_fit.hpp>
#include <simsurf/metamodels/local/local_surface.hpp>
#include <simsurf/metamodels/mls/curvature.hpp>

namespace simsurf {
namespace {

/// Local planes through ever more of the nearest points. The kernel 1 - distance / radius is linear in the
/// distance, so two running sums give the moments for every radius.
class GrowingWindow {
 public:
  GrowingWindow(const Matrix& offsets, const Array& distances)
      : offsets_(offsets),
        distances_(distances),
        plain_(Matrix::Zero(offsets.cols() + 1, offsets.cols() + 1)),
        by_distance_(plain_) {}

  /// As local_weights, for the first `count` points.
  std::optional<Vector> weights(Index count, double radius) {
    // The share of a sum that must outlast the subtractions, or else the plane is fitted from scratch.
    constexpr double kLeastPivot = 1e-5;
    const Index d = offsets_.cols(), more = count - count_;
    plain_ += plane_moments(offsets_.middleRows(count_, more), Vector::Ones(more));
    by_distance_ += plane_moments(offsets_.middleRows(count_, more), distances_.segment(count_, more));
    count_ = count;
    const Vector kernel = (1 - distances_.head(count) / radius).max(0);
    const Cholesky plane(plain_ - by_distance_ / radius);
    if (!plane.ok() ||
        (plane.lower().diagonal().array().square() <= kLeastPivot * plain_.diagonal().array()).any())
      return local_weights(offsets_.topRows(count), kernel, {});
    const Vector solution = plane.solve(Vector::Unit(d + 1, 0));
    return kernel.array() * ((offsets_.topRows(count) * solution.tail(d)).array() + solution(0));
  }

 private:
  const Matrix& offsets_;
  const Array& distances_;
  Matrix plain_, by_distance_;
  Index count_ = 0;
};

class VanillaSurface : public LocalSurface {
 public:
  VanillaSurface(const Observations& data, const Options& options)
      : LocalSurface(data, std::max(options.integer("max_neighbours"), 4 * data.dimension() + 4)),
        noise_(options.has("noise_bound") ? Vector::Constant(data.size(), options.number("noise_bound"))
                                          : Vector(mean_variances(data).cwiseSqrt())),
        curvature_(options.has("curvature_bound") ? options.number("curvature_bound")
                                                  : global_curvature(data)) {}

  Summary summary() const override {
    return {{{"curvature bound", curvature_}, {"mean noise bound", noise_.mean()}}, {}, {}};
  }

 private:
  /// The largest second derivative, at the centre, of a cubic without interactions through all the data.
  double global_curvature(const Observations& data) const {
    const std::vector<Index> rows = sample(data.size(), 10'000, StreamAddress(0, Activity::fitting).stream());
    const Matrix offsets = index().offsets(rows, Vector::Constant(data.dimension(), 0.5));
    return mls::estimate_curvature(offsets, view(select(data.mean, rows)), {std::ssize(rows)})
        .second_derivatives.cwiseAbs()
        .maxCoeff();
  }

  /// The bound has several dips, so every radius of a geometric ladder is tried.
  double estimate(const Matrix& offsets, const Vector& means,
                  const std::vector<Index>& nearest) const override {
    Array distance = Array::Zero(offsets.rows()), taxicab = distance;
    for (Index j = 0; j < offsets.cols(); ++j) {
      distance += offsets.col(j).array().square();
      taxicab += offsets.col(j).array().abs();
    }
    distance = distance.sqrt();
    const Array noise = noise_(nearest), remainder = curvature_ / 2 * taxicab.square();
    GrowingWindow window(offsets, distance);
    double least = kInfinity, best = means.mean();
    for (Index k = std::min(offsets.cols() + 2, offsets.rows());;
         k = std::min(k + 1 + k / 4, offsets.rows())) {
      const double radius = k < offsets.rows() ? distance(k) : 1.1 * distance(k - 1);
      const auto weights = window.weights(k, radius + 1e-12);
      if (const double bound =
              weights ? (weights->array().abs() * (remainder + noise).head(k)).sum() : kInfinity;
          weights && bound < least) {
        least = bound;
        best = weights->dot(means.head(k));
      }
      if (k == offsets.rows()) return best;
    }
  }

  Vector noise_;
  double curvature_;
};

class VanillaMls : public Metamodel {
 public:
  explicit VanillaMls(Options options) : options_(std::move(options)) {}
  SurfacePtr fit(const Observations& data, const FitContext& /*context*/) const override {
    return std::make_shared<VanillaSurface>(data, options_);
  }
  Index fewest_points(Index dimension) const override { return dimension + 2; }

 private:
  Options options_;
};

const Registration<VanillaMls> vanilla_mls_entry{
    {"vanilla-mls",
     "Moving least squares with one radius, which minimises a worst-case error bound (Lipman, Cohen-Or and "
     "Levin 2006).",
     {Option::number("curvature_bound", "",
                     "A bound on the second derivatives in the unit cube (default: from a global cubic).")
          .range(0),
      Option::number("noise_bound", "",
                     "The size of the noise in a point's mean (default: its smoothed standard error).")
          .range(0),
      Option::integer("max_neighbours", "2000", "The most points in a window.").range(2, 1e9)}}};

}  // namespace
}  // namespace simsurf

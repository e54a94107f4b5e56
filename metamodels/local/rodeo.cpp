#include <utility>

#include <simsurf/metamodels/local/local_fit.hpp>
#include <simsurf/metamodels/local/local_surface.hpp>
#include <simsurf/metamodels/without_default.hpp>

namespace simsurf {
namespace {

class RodeoSurface : public LocalSurface {
 public:
  RodeoSurface(const Observations& data, const Options& options)
      : LocalSurface(
            data, options.integer_or("max_neighbours",
                                     std::max({Index{5000}, 500'000 / (data.dimension() * data.dimension()),
                                               10 * data.dimension()}))),
        variances_(mean_variances(data)),
        start_(options.number("bandwidth")),
        shrink_(options.number("beta")),
        threshold_(std::sqrt(2 * std::log(double(data.size())))) {
    if (options.has("noise") && options.text("noise") == "pooled") variances_.setConstant(variances_.mean());
  }

 private:
  /// A local plane with a Gaussian product kernel, whose bandwidths shrink while that still changes the
  /// estimate by more than noise would.
  double estimate(const Matrix& offsets, const Vector& means,
                  const std::vector<Index>& nearest) const override {
    const Index d = offsets.cols();
    const Vector noise = variances_(nearest);
    Array exponent = Array::Zero(offsets.rows());
    std::vector<Index> active = indices(d);
    // The inputs that are still active have shrunk at every step, so they share a bandwidth.
    double value = means.mean(), bandwidth = start_, precision = 0;
    for (int step = 0; step < 200; ++step, bandwidth *= shrink_) {
      const double gain = 1 / square(bandwidth) - std::exchange(precision, 1 / square(bandwidth));
      for (const Index j : active) exponent += gain / 2 * offsets.col(j).array().square();
      const Vector kernel = (exponent.minCoeff() - exponent).max(-100).exp();
      // Stop before the window is too thin for a plane.
      if (step > 0 && square(kernel.sum()) / kernel.squaredNorm() < double(d + 2)) break;
      const Cholesky normal = Cholesky::regularised(plane_moments(offsets, kernel));
      const Vector solution = normal.solve(Vector::Unit(d + 1, 0));
      const Vector weights = kernel.array() * ((offsets * solution.tail(d)).array() + solution(0));
      value = weights.dot(means);
      // The estimate's derivative in each active bandwidth, up to a factor, is a linear form in the means.
      Matrix forms(offsets.rows(), std::ssize(active)), moments(d + 1, forms.cols());
      for (Index k = 0; k < forms.cols(); ++k)
        forms.col(k) = weights.cwiseProduct(offsets.col(active[k]).cwiseAbs2());
      moments << forms.colwise().sum(), offsets.transpose() * forms;
      const Matrix planes = normal.solve(moments), slopes = offsets * planes.bottomRows(d);
      std::vector<Index> still;
      for (Index k = 0; k < forms.cols(); ++k) {
        const Vector form = forms.col(k).array() - kernel.array() * (slopes.col(k).array() + planes(0, k));
        if (std::abs(form.dot(means)) >
            threshold_ * std::sqrt(form.cwiseAbs2().dot(noise)) + 1e-12 * std::abs(value))
          still.push_back(active[k]);
      }
      if (still.empty()) break;
      active = still;
    }
    return value;
  }

  Vector variances_;
  double start_, shrink_, threshold_;
};

class Rodeo : public Metamodel {
 public:
  explicit Rodeo(Options options) : options_(std::move(options)) {}
  SurfacePtr fit(const Observations& data, const FitContext& /*context*/) const override {
    return std::make_shared<RodeoSurface>(data, options_);
  }
  Index fewest_points(Index dimension) const override { return 2 * dimension + 2; }

 private:
  Options options_;
};

const Registration<Rodeo> rodeo_entry{
    {"rodeo",
     "A local plane whose bandwidths shrink greedily (Lafferty and Wasserman 2008).",
     {Option::number("bandwidth", "1", "The Gaussian kernel's first bandwidth, as a share of each range.")
          .positive(100),
      Option::number("beta", "0.8", "The factor of each shrinking step.").range(0.1, 0.99),
      without_default(Option::choice(
          "noise", {"smooth", "pooled"},
          "Use each point's smoothed variance (the default), or their mean, as in the original.")),
      Option::integer("max_neighbours", "",
                      "Only this many nearest points count (default 5000, and more in few dimensions).")
          .range(2, 1e9)}}};

}  // namespace
}  // namespace simsurf

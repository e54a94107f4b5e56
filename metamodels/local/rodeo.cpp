#include <simsurf/metamodels/local/local_surface.hpp>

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
        threshold_(std::sqrt(2 * std::log(double(data.size())))) {}

 private:
  /// A local plane with a Gaussian product kernel, whose bandwidths shrink while that still changes the
  /// estimate by more than noise would.
  double estimate(const Matrix& offsets, const Vector& means,
                  const std::vector<Index>& nearest) const override {
    const Index d = offsets.cols();
    Matrix terms(offsets.rows(), d + 1);
    terms << Vector::Ones(offsets.rows()), offsets;
    const Matrix squares = offsets.cwiseAbs2();
    const Vector noise = variances_(nearest);
    Vector bandwidths = Vector::Constant(d, start_);
    std::vector<Index> active = indices(d);
    double value = means.mean();
    for (int step = 0; step < 200; ++step) {
      const Array exponent = squares * bandwidths.cwiseAbs2().cwiseInverse() / 2;
      const Vector kernel = (exponent.minCoeff() - exponent).max(-100).exp();
      // Stop before the window is too thin for a plane.
      if (step > 0 && square(kernel.sum()) / kernel.squaredNorm() < double(d + 2)) break;
      const Matrix weighted = kernel.asDiagonal() * terms;
      const Cholesky normal = Cholesky::regularised(gram(kernel.cwiseSqrt().asDiagonal() * terms));
      const Vector weights = weighted * normal.solve(Vector::Unit(d + 1, 0));
      value = weights.dot(means);
      if (active.empty()) break;
      // The estimate's derivative in each active bandwidth, up to a factor, is a linear form in the means.
      Matrix forms = weights.asDiagonal() * squares(Eigen::indexing::all, active);
      forms -= weighted * normal.solve(terms.transpose() * forms);
      std::vector<Index> still;
      for (Index k = 0; k < forms.cols(); ++k)
        if (std::abs(forms.col(k).dot(means)) >
            threshold_ * std::sqrt(forms.col(k).cwiseAbs2().dot(noise)) + 1e-12 * std::abs(value))
          still.push_back(active[k]);
      if (still.empty()) break;
      active = still;
      bandwidths(active) *= shrink_;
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
      Option::integer("max_neighbours", "",
                      "Only this many nearest points count (default 5000, and more in few dimensions).")
          .range(2, 1e9)}}};

}  // namespace
}  // namespace simsurf

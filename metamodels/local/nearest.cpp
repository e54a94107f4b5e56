#include <simsurf/metamodels/local/local_surface.hpp>

namespace simsurf {
namespace {

class NearestSurface : public LocalSurface {
 public:
  using LocalSurface::LocalSurface;

 private:
  double estimate(const Matrix& /*offsets*/, const Vector& means,
                  const std::vector<Index>& /*nearest*/) const override {
    return means.mean();
  }
};

class Nearest : public Metamodel {
 public:
  explicit Nearest(const Options& options) : neighbours_(options.integer("neighbours")) {}
  SurfacePtr fit(const Observations& data, const FitContext& /*context*/) const override {
    return std::make_shared<NearestSurface>(data, neighbours_);
  }

 private:
  Index neighbours_;
};

const Registration<Nearest> nearest_entry{
    {"nearest",
     "The nearest design point's sample mean: no model at all, so its optimum is the best sampled point.",
     {Option::integer("neighbours", "1", "Average this many points.").range(1, 1e6)}}};

}  // namespace
}  // namespace simsurf

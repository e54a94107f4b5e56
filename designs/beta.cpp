#include <boost/math/special_functions/beta.hpp>

#include <simsurf/designs/design.hpp>
#include <simsurf/designs/random.hpp>

namespace simsurf {
namespace {

class Beta : public SpaceFillingDesign {
 public:
  explicit Beta(const Options& options) : SpaceFillingDesign(options), shape_(options.numbers("shape", 2)) {}

  Table fill(Index count, Index dimension, Stream& stream) const override {
    using Policy = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
    Table points = uniform_points(count, dimension, stream);
    for (double& u : std::span(points.data(), count * dimension))
      u = boost::math::ibeta_inv(shape_[0], shape_[1], u, Policy());
    return points;
  }

  bool is_uniform() const override { return false; }
  bool is_sequence() const override { return true; }

 private:
  std::vector<double> shape_;
};

const Registration<Beta> beta_entry{
    {"beta", "Independent points with a beta density in each input, to favour the ends or one side.",
     SpaceFillingDesign::options(
         {Option::numbers("shape", "[0.5, 0.5]", "The density's two parameters.").range(0.1, 100)})}};

}  // namespace
}  // namespace simsurf

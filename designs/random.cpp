#include <simsurf/designs/design.hpp>
#include <simsurf/designs/random.hpp>

namespace simsurf {
namespace {

template <Table (*draw)(Index, Index, Stream&)>
class RandomDesign : public SpaceFillingDesign {
 public:
  using SpaceFillingDesign::SpaceFillingDesign;
  Table fill(Index count, Index dimension, Stream& stream) const override {
    return draw(count, dimension, stream);
  }
  bool is_sequence() const override { return draw == uniform_points; }
};

const Registration<RandomDesign<uniform_points>> uniform{
    {"uniform", "Independent uniform points.", SpaceFillingDesign::options()}};
const Registration<RandomDesign<latin_hypercube>> lhs{
    {"lhs", "A Latin hypercube: one point in each slice of every input.", SpaceFillingDesign::options()}};

}  // namespace

Table uniform_points(Index count, Index dimension, Stream& stream) {
  Table points(count, dimension);
  for (double& x : std::span(points.data(), count * dimension)) x = stream.uniform();
  return points;
}

Table latin_hypercube(Index count, Index dimension, Stream& stream) {
  Table points(count, dimension);
  for (Index j = 0; j < dimension; ++j) {
    const std::vector<Index> slices = permutation(count, stream);
    for (Index i = 0; i < count; ++i) points(i, j) = (double(slices[i]) + stream.uniform()) / double(count);
  }
  return points;
}

}  // namespace simsurf

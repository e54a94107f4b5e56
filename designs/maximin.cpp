#include <algorithm>

#include <simsurf/designs/design.hpp>
#include <simsurf/designs/random.hpp>

namespace simsurf {
namespace {

/// Coordinates compared in one search: about a second.
constexpr double kEffort = 4e8;

/// Swaps coordinates within columns while that lowers the sum of inverse distances to the 16th power, which
/// is ruled by the closest pairs (Morris and Mitchell 1995).
class Maximin : public SpaceFillingDesign {
 public:
  using SpaceFillingDesign::SpaceFillingDesign;

  Table fill(Index count, Index dimension, Stream& stream) const override {
    Table points = latin_hypercube(count, dimension, stream);
    const auto cells = double(count * dimension);
    const auto steps = Index(count < 3 || dimension < 2 ? 0 : std::min(200 * cells, kEffort / (4 * cells)));
    for (Index step = 0; step < steps; ++step) {
      const Index a = stream.below(count), b = stream.below(count), j = stream.below(dimension);
      const double before = crowding(points, a, b) + crowding(points, b, a);
      std::swap(points(a, j), points(b, j));
      if (crowding(points, a, b) + crowding(points, b, a) >= before) std::swap(points(a, j), points(b, j));
    }
    return points;
  }

 private:
  /// The pair's own distance does not change in a swap.
  static double crowding(const Table& points, Index point, Index partner) {
    double total = 0;
    for (Index i = 0; i < points.rows(); ++i) {
      if (i == point || i == partner) continue;
      double distance = 0;
      for (Index j = 0; j < points.columns(); ++j) distance += square(points(i, j) - points(point, j));
      total += 1 / square(square(square(distance)));
    }
    return total;
  }
};

const Registration<Maximin> maximin_entry{
    {"maximin-lhs", "A Latin hypercube whose closest points are far apart.", SpaceFillingDesign::options()}};

}  // namespace
}  // namespace simsurf

#include <algorithm>

#include <simsurf/designs/design.hpp>
#include <simsurf/designs/lattice.hpp>

namespace simsurf {
namespace {

class Lattice : public Design {
 public:
  explicit Lattice(const Options& options) : options_(options) {
    if (options.has("points") == options.has("level"))
      options.where().fail("lattice needs either 'points' or 'level'; give one");
  }

  Index size(const Domain& domain) const override {
    double count = 1;
    for (const double values : levels(domain)) count *= values;
    if (count > kMostPoints)
      options_.where().fail(
          "this lattice has {:.3g} points, over the limit of {}; lower 'level' or use sobol", count,
          kMostPoints);
    return Index(count);
  }

  Points generate(const Domain& domain, Stream /*stream*/) const override {
    const std::vector<double> counts = levels(domain);
    Table points(size(domain), domain.dimension());
    for (Index i = 0; i < points.rows(); ++i)
      for (Index j = domain.dimension() - 1, rest = i; j >= 0; rest /= Index(counts[j--]))
        points(i, j) = coordinate(domain.inputs[j], rest % Index(counts[j]), counts[j]);
    return Points(std::move(points));
  }

  bool is_uniform() const override { return true; }
  bool is_lattice() const override { return true; }

 private:
  /// Takes the short decimal that differs only by rounding, so that steps of 0.1 give 6.1,
  /// not 6.1000000000000005.
  static double coordinate(const Input& input, Index step, double count) {
    if (input.count() == count) return input.round(input.lower + input.step * double(step));
    const double x = input.from_unit(count > 1 ? double(step) / (count - 1) : 0.5);
    const double tidy = parse_number(rounded_text(x, 12)).value_or(x);
    return std::abs(tidy - x) <= (input.log_scale ? 1e-14 : 5e-16) * std::abs(x) ? tidy : x;
  }

  /// A category has all its levels, and an integer no more values than it can take.
  std::vector<double> levels(const Domain& domain) const {
    std::vector<double> counts = levels_asked(domain);
    for (Index j = 0; j < domain.dimension(); ++j) {
      const Input& input = domain.inputs[j];
      counts[j] = input.is_categorical() ? input.count() : std::min(counts[j], input.count());
    }
    return counts;
  }

  std::vector<double> levels_asked(const Domain& domain) const {
    const Index dimension = domain.dimension();
    if (options_.has("level")) {
      std::vector<double> counts = options_.numbers("level", dimension);
      for (const double count : counts)
        if (count != std::floor(count))
          options_.where("level").fail("'level' has {}; use whole numbers", count);
      return counts;
    }
    const double points = options_.number("points");
    double crossed = 1, others = 0;
    for (const Input& input : domain.inputs) {
      crossed *= input.is_categorical() ? input.count() : 1;
      others += input.is_categorical() ? 0 : 1;
    }
    const auto power = [&](double base) { return crossed * std::pow(base, others); };
    const double root = std::max(std::pow(points / crossed, 1 / std::max(others, 1.0)), 1.0);
    if (power(std::round(root)) != points)
      options_.where("points").fail(
          "a lattice in {} dimensions cannot have {} points; use {} or {}, or give 'level'", dimension,
          points, power(std::floor(root)), power(std::ceil(root)));
    return std::vector(dimension, std::round(root));
  }

  Options options_;
};

const Registration<Lattice> lattice_entry{
    {"lattice",
     "Every combination of equally spaced values, the bounds included.",
     {Option::integer("points", "", "The number of points: a whole number to the power of the dimension.")
          .range(1, kMostPoints),
      Option::numbers("level", "", "Instead of points: the number of values of each input.")
          .range(1, kMostPoints)}}};

}  // namespace

std::vector<std::vector<double>> lattice_axes(const Table& points) {
  std::vector<std::vector<double>> axes;
  double combinations = 1;
  for (Index j = 0; j < points.columns(); ++j) {
    std::vector<double>& axis = axes.emplace_back(points.column(j));
    std::sort(axis.begin(), axis.end());
    axis.erase(std::unique(axis.begin(), axis.end()), axis.end());
    if ((combinations *= double(axis.size())) > double(points.rows())) return {};
  }
  std::vector<bool> seen(points.rows(), false);
  for (const Index place : lattice_places(points, axes)) {
    if (seen[place]) return {};
    seen[place] = true;
  }
  return axes;
}

std::vector<Index> lattice_places(const Table& points, const std::vector<std::vector<double>>& axes) {
  std::vector<Index> places(points.rows(), 0);
  for (Index i = 0; i < points.rows(); ++i)
    for (Index j = points.columns() - 1; j >= 0; --j)
      places[i] = places[i] * std::ssize(axes[j]) +
                  (std::lower_bound(axes[j].begin(), axes[j].end(), points(i, j)) - axes[j].begin());
  return places;
}

}  // namespace simsurf

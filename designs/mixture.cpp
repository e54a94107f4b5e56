#include <algorithm>
#include <cmath>

#include <simsurf/designs/allowed.hpp>
#include <simsurf/designs/design.hpp>
#include <simsurf/designs/sobol.hpp>

namespace simsurf {
namespace {

class Mixture : public Design {
 public:
  explicit Mixture(const Options& options) : options_(options), total_(options.number("total")) {
    if (options.has("points") == options.has("degree"))
      options.where().fail("mixture needs either 'points' or 'degree'; give one");
  }

  Index size(const Domain& domain) const override {
    components(domain);
    return options_.has("points") ? options_.integer("points") : simplex_lattice(domain).rows();
  }

  Points generate(const Domain& domain, Stream stream) const override {
    return lay_out(domain, stream).points;
  }

  Layout lay_out(const Domain& domain, Stream stream) const override {
    if (options_.has("degree")) return {Points(simplex_lattice(domain))};
    return {Points(allowed_points(
        domain, size(domain),
        [&](Index count) { return place(domain, spread_points(count, domain.dimension(), stream)); }, true,
        IfThin::give_up))};
  }

  /// Breaks what the lower bounds leave as a stick, which is uniform over the simplex. A point may pass an
  /// upper bound.
  Table place(const Domain& domain, Table unit) const override {
    const std::vector<Index> parts = components(domain);
    Table points = domain.from_unit(unit);
    for (Index i = 0; i < points.rows(); ++i) {
      double left = room(domain, parts);
      for (Index k = 0; k < std::ssize(parts); ++k) {
        const auto later = double(std::ssize(parts) - 1 - k);
        const double taken = later == 0 ? left : left * (1 - std::pow(1 - unit(i, parts[k]), 1 / later));
        points(i, parts[k]) = domain.inputs[parts[k]].lower + taken;
        left -= taken;
      }
    }
    return points;
  }

 private:
  double room(const Domain& domain, const std::vector<Index>& parts) const {
    double left = total_;
    for (const Index j : parts) left -= domain.inputs[j].lower;
    return left;
  }

  std::vector<Index> components(const Domain& domain) const {
    std::vector<Index> parts;
    double most = 0;
    for (const std::string& name :
         options_.has("components") ? options_.texts("components") : domain.names()) {
      const Index j = domain.find(name);
      if (j < 0)
        options_.where("components")
            .fail("there is no input '{}'; {}", name, suggestion(name, domain.names()));
      if (domain.inputs[j].is_discrete() || std::count(parts.begin(), parts.end(), j) > 0)
        options_.where("components")
            .fail("list under 'components' the continuous inputs that add up, each once; '{}' is not one",
                  name);
      parts.push_back(j);
      most += domain.inputs[j].upper;
    }
    if (parts.size() < 2 || room(domain, parts) <= 0 || most <= total_)
      options_.where().fail(
          "a mixture needs two or more inputs whose ranges let them add to {}; change them, or 'total'",
          total_);
    return parts;
  }

  /// Scheffe's design: every way to share out `degree` equal parts.
  Table simplex_lattice(const Domain& domain) const {
    const std::vector<Index> parts = components(domain);
    const Index degree = options_.integer("degree"), last = domain.dimension() - 1;
    if (std::ssize(parts) < domain.dimension())
      options_.where("degree").fail("with inputs outside the mixture, give 'points' instead of 'degree'");
    Table points(0, domain.dimension());
    std::vector<double> x(domain.dimension());
    const std::function<void(Index, Index)> share = [&](Index j, Index left) {
      for (Index own = j == last ? left : 0; own <= left; ++own) {
        x[j] = domain.inputs[j].lower + room(domain, parts) * double(own) / double(degree);
        if (j < last) share(j + 1, left - own);
      }
      if (j == last) points.append(x);
      if (points.values().size() > 10'000'000)
        options_.where("degree").fail("this lattice is too large; lower 'degree'");
    };
    share(0, degree);
    return distinct_allowed(domain, points);
  }

  Options options_;
  double total_;
};

const Registration<Mixture> mixture_entry{
    {"mixture",
     "Inputs that add up to 1, such as the shares of a blend.",
     {Option::integer("points", "", "The number of points, spread evenly.").range(1, kMostPoints),
      Option::integer("degree", "", "Instead: the simplex lattice, whose shares are multiples of 1/degree.")
          .range(1, 1000),
      Option::texts("components", "", "The inputs that add up (default: all)."),
      Option::number("total", "1", "What they add up to.").positive()}}};

}  // namespace
}  // namespace simsurf

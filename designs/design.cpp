#include <algorithm>

#include <simsurf/designs/allowed.hpp>
#include <simsurf/designs/design.hpp>

namespace simsurf {

Registry<Design>& Design::registry() {
  static Registry<Design> instance("design");
  return instance;
}

Layout Design::lay_out(const Domain& domain, Stream stream) const {
  Points points = generate(domain, stream);
  if (domain.is_plain()) return {std::move(points)};
  return {Points(distinct_allowed(domain, points.table()))};
}

Layout SpaceFillingDesign::lay_out(const Domain& domain, Stream stream) const {
  if (domain.is_plain()) return {generate(domain, stream)};
  const auto candidates = [&](Index count) {
    Stream from_start = stream;
    Table unit = fill(count, domain.dimension(), from_start);
    // Levels and whole numbers are dealt out by rank, so that each gets the same number of points.
    for (Index j = 0; j < unit.columns() && !is_sequence(); ++j) {
      if (double(count) < domain.inputs[j].count()) continue;
      std::vector<Index> order = indices(count);
      std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) { return unit(a, j) < unit(b, j); });
      for (Index k = 0; k < count; ++k) unit(order[k], j) = (double(k) + 0.5) / double(count);
    }
    return place(domain, std::move(unit));
  };
  return {Points(allowed_points(domain, size(domain), candidates, is_sequence()))};
}

std::vector<Option> SpaceFillingDesign::options(std::vector<Option> more) {
  more.insert(more.begin(),
              Option::integer("points", "", "The number of points.").range(1, kMostPoints).required());
  more.push_back(Option::flag("redraw", false, "Draw new random points for each macro-replication."));
  return more;
}

}  // namespace simsurf

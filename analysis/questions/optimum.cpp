#include <algorithm>

#include <simsurf/analysis/questions/optimum.hpp>
#include <simsurf/core/numerics/minimise.hpp>
#include <simsurf/core/system/parallel.hpp>

namespace simsurf {
namespace {

std::vector<Index> best_first(const std::vector<double>& values, bool maximise, Index most) {
  std::vector<Index> order = indices(std::ssize(values));
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) {
    return maximise ? values[a] > values[b] : values[a] < values[b];
  });
  order.resize(std::min(most, std::ssize(order)));
  return order;
}

}  // namespace

Table promising_points(const Observations& data, bool maximise) {
  return data.points->select(best_first(data.mean, maximise, 32)).table();
}

Optimum find_optimum(const BatchFunction& function, const Domain& domain, const Table& hints,
                     const OptimumSearch& search) {
  const Index d = domain.dimension();
  Table candidates = hints.rows() > 0 ? domain.to_unit(hints) : Table(0, d);
  candidates.append(std::vector(d, 0.5));
  Stream stream = StreamAddress(search.seed, Activity::analysis).stream();
  std::vector<double> point(d);
  for (Index i = 0; i < search.samples; ++i) {
    for (double& u : point) u = stream.uniform();
    candidates.append(point);
  }
  const std::vector<Index> starts =
      best_first(function(domain.from_unit(candidates)), search.maximise, search.starts);

  const double sign = search.maximise ? -1 : 1;
  const SearchOptions options{
      std::vector(d, 0.0), std::vector(d, 1.0), int(std::min<Index>(400 * d, 20'000)), 0, 1e-7, 0.05};
  std::vector<Minimum> found(starts.size());
  parallel_for(std::ssize(starts), [&](Index s) {
    found[s] = minimise_direct([&](Point u) { return sign * function(domain.from_unit(Table(u)))[0]; },
                               Table(candidates.row(starts[s])).values(), options);
  });
  const Minimum& best = *std::min_element(found.begin(), found.end(),
                                          [](const auto& a, const auto& b) { return a.value < b.value; });
  return {domain.from_unit(Table(best.x)).values(), sign * best.value};
}

}  // namespace simsurf

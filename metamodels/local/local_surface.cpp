#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/local/local_surface.hpp>
#include <simsurf/metamodels/noise/additive_variance.hpp>
#include <simsurf/metamodels/noise/stated_noise.hpp>

namespace simsurf {

std::vector<double> LocalSurface::mean(const Table& x) const {
  const Table unit = domain_.to_unit(x);
  std::vector<double> values(x.rows());
  parallel_blocks(x.rows(), PointIndex::kBatch, [&](Index begin, Index end) {
    const auto nearest = index_.nearest(unit, begin, end, neighbours_);
    for (Index q = begin; q < end; ++q)
      values[q] = estimate(index_.offsets(nearest[q - begin], view(unit.row(q))), means_(nearest[q - begin]),
                           nearest[q - begin]);
  });
  return values;
}

Vector LocalSurface::mean_variances(const Observations& data) const {
  if (!lacks_replications(data)) {
    // These models are fitted again when they are loaded, so this rule must never change.
    VarianceEvidence evidence = VarianceEvidence::of_replications(data);
    evidence.trusts_outliers = true;
    return AdditiveVariance(data, evidence).at_design(data, evidence).cwiseQuotient(replication_counts(data));
  }
  const std::vector<Index> rows = sample(data.size(), 256, StreamAddress(0, Activity::fitting).stream());
  const auto pairs =
      index_.nearest(to_table(index_.points()(rows, Eigen::indexing::all)), 0, std::ssize(rows), 2);
  Tally halves;
  for (const std::vector<Index>& pair : pairs)
    halves.add(square(means_(pair.front()) - means_(pair.back())) / 2);
  return Vector::Constant(data.size(), halves.mean());
}

}  // namespace simsurf

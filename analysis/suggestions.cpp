#include <algorithm>

#include <simsurf/analysis/suggestions.hpp>
#include <simsurf/core/system/parallel.hpp>

namespace simsurf {

std::vector<Suggestion> suggest_points(const Surface& surface, const Observations& data,
                                       const SuggestionSearch& search, const PointSource& source) {
  // The new candidates are also the points over which the variance is averaged.
  const Index fresh = std::max(search.candidates, 2 * search.count);
  const StreamAddress address(search.seed, Activity::analysis);
  Table points = data.domain.from_unit(source(fresh, data.dimension(), address.stream(0)));
  const Table existing = data.points->select(sample(data.size(), fresh / 2, address.stream(1))).table();
  for (Index i = 0; i < existing.rows(); ++i) points.append(existing.row(i));
  std::optional<Table> found = surface.covariance(points, points);
  if (!found)
    throw InputError("suggest needs a kriging model; fit one with `simsurf fit DATA.csv --model kriging`");
  Table& covariance = *found;
  const Index size = points.rows();
  std::vector<double> noise = surface.predict(points).noise_sd;
  noise.resize(size);
  double largest = 0;
  for (Index c = 0; c < size; ++c) largest = std::max(largest, covariance(c, c));
  for (double& value : noise) value = square(value) / double(search.replications) + 1e-8 * largest + 1e-300;

  std::vector<Suggestion> suggestions;
  std::vector<bool> used(size, false);
  std::vector<double> gains(size);
  while (std::ssize(suggestions) < search.count) {
    parallel_for(size, [&](Index c) {
      double sum = 0;
      for (Index r = 0; r < fresh; ++r) sum += square(covariance(c, r));
      // A known point is the cheaper one to add, so it wins a near tie.
      gains[c] = sum / (std::max(covariance(c, c), 0.0) + noise[c]) * (c >= fresh || used[c] ? 1.01 : 1);
    });
    const Index best = std::max_element(gains.begin(), gains.end()) - gains.begin();
    const std::vector<double> column = covariance.column(best);
    const double spread = std::max(column[best], 0.0) + noise[best];
    parallel_for(size, [&](Index c) {
      for (Index r = 0; r < size; ++r) covariance(c, r) -= column[c] / spread * column[r];
    });
    double remaining = 0;
    for (Index r = 0; r < fresh; ++r) remaining += std::max(covariance(r, r), 0.0) / double(fresh);
    suggestions.push_back(
        {Table(points.row(best)).values(), search.replications, best >= fresh || used[best], remaining});
    used[best] = true;
  }
  return suggestions;
}

}  // namespace simsurf

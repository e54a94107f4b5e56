#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/stream.hpp>

namespace simsurf {

double Stream::normal() { return normal_quantile(uniform()); }

std::vector<Index> permutation(Index count, Stream& stream) {
  // Not std::shuffle, whose result differs between standard libraries.
  std::vector<Index> order = indices(count);
  for (Index i = count - 1; i > 0; --i) std::swap(order[i], order[stream.below(i + 1)]);
  return order;
}

std::vector<Index> sample(Index count, Index most, Stream stream) {
  if (count <= most) return indices(count);
  std::vector<Index> chosen = permutation(count, stream);
  chosen.resize(most);
  std::sort(chosen.begin(), chosen.end());
  return chosen;
}

}  // namespace simsurf

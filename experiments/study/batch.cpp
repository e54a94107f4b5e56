#include <algorithm>
#include <numeric>

#include <simsurf/experiments/study/batch.hpp>

namespace simsurf {

void Batch::add(Point x, Index first, Index count) {
  if (count <= 0) return;
  points.append(x);
  firsts.push_back(first);
  counts.push_back(count);
}

Index Batch::runs() const { return std::accumulate(counts.begin(), counts.end(), Index{0}); }

void Batch::store(Archive& archive) const {
  archive.put("values", points.values());
  archive.put("firsts", firsts);
  archive.put("counts", counts);
  archive.put("common", double(common));
}

Batch Batch::from_archive(const Archive& archive, Index dimension) {
  Batch batch(dimension, archive.number("common") != 0);
  batch.firsts = archive.integers("firsts");
  batch.counts = archive.integers("counts");
  require_consistent(batch.firsts.size() == batch.counts.size(), "counts");
  batch.points = Table(std::ssize(batch.counts), dimension);
  std::ranges::copy(archive.numbers("values", batch.requests() * dimension), batch.points.data());
  return batch;
}

}  // namespace simsurf

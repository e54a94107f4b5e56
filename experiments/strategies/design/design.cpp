#include <simsurf/experiments/strategies/design/design.hpp>
#include <simsurf/experiments/strategies/scenarios/scenarios.hpp>

namespace simsurf {
namespace {

/// Single runs from all over the design go first, since they show early whether the model works.
constexpr Index kScouts = 20;

}  // namespace

std::string DesignStrategy::subject() const {
  Archive design;
  design.put("points", spec_.points.values());
  design.put("replications", spec_.replications);
  design.put("common", double(spec_.common_random_numbers));
  return digest(design.bytes());
}

Step DesignStrategy::next(const History& history, const Archive& state) const {
  Step step{Batch(spec_.domain.dimension(), spec_.common_random_numbers), state, true};
  const Index n = spec_.points.rows();
  if (state.has("issued") || n == 0) return step;
  step.state.put("issued", 1.0);
  // The design's points are the log's first.
  std::multimap<Index, std::pair<Index, Index>> made;
  for (const RunLog::Block& block : history.asked.blocks())
    if (block.common == spec_.common_random_numbers && block.point < n)
      made.emplace(block.point, std::pair(block.first, block.last));
  for (const Index i : sample(n, kScouts, StreamAddress(0, Activity::analysis).stream())) {
    if (made.contains(i)) continue;
    step.batch.add(spec_.points.row(i), 0, 1);
    made.emplace(i, std::pair(0, 1));
  }
  for (Index i = 0; i < n; ++i) {
    Index next = 0;
    for (auto [entry, end] = made.equal_range(i); entry != end; ++entry) {
      step.batch.add(spec_.points.row(i), next, std::min(entry->second.first, spec_.replications[i]) - next);
      next = entry->second.second;
    }
    step.batch.add(spec_.points.row(i), next, spec_.replications[i] - next);
  }
  if (!spec_.scenarios.empty()) step.batch = in_rounds(step.batch);
  return step;
}

}  // namespace simsurf

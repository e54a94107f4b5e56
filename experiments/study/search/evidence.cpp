#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/study/search/evidence.hpp>

namespace simsurf::search {
namespace {

/// A point at which more than this share of runs fail is not recommended.
constexpr double kMostFailing = 0.4;

std::vector<double> pseudo_values(const Criterion& criterion, Point x, const Table& runs) {
  constexpr double kStep = 1.0 / 1024;
  const std::vector<Index> read = criterion.responses(std::ssize(x));
  std::vector<double> centre(x.begin(), x.end()), result(runs.rows(), kMissing);
  centre.resize(x.size() + runs.columns(), kMissing);
  std::vector<Index> complete = indices(runs.rows());
  std::erase_if(complete, [&](Index r) {
    return std::any_of(read.begin(), read.end(), [&](Index k) { return std::isnan(runs(r, k)); });
  });
  for (const Index k : read) centre[x.size() + k] = Tally(select(runs.column(k), complete)).mean();
  const double level = criterion(centre);
  std::vector<double> moved = centre;
  for (const Index r : complete) {
    for (const Index k : read)
      moved[x.size() + k] = centre[x.size() + k] + kStep * (runs(r, k) - centre[x.size() + k]);
    if (const double value = level + (criterion(moved) - level) / kStep; std::isfinite(value))
      result[r] = value;
  }
  return result;
}

}  // namespace

std::vector<double> Sample::known(Index criterion) const {
  std::vector<double> found = values[criterion];
  std::erase_if(found, [](double value) { return std::isnan(value); });
  return found;
}

bool Evidence::is_exact(Index criterion) const {
  return criterion + 1 < criteria() && goal_.criteria[criterion].exact;
}

double Evidence::exact(Index criterion, Point x) const {
  std::vector<double> values;
  spec_.responses.evaluate(x, {}, values);
  return goal_.criteria[criterion](values);
}

bool Evidence::is_random(Index criterion) const {
  if (is_exact(criterion)) return false;
  std::map<Index, std::vector<const RunLog::Block*>> by_point;
  for (const RunLog::Block& block : log_.blocks()) by_point[block.point].push_back(&block);
  return std::any_of(by_point.begin(), by_point.end(), [&](const auto& entry) {
    return Tally(sample_of(entry.second, 0).known(criterion)).variance() > 0;
  });
}

Sample Evidence::sample_of(const std::vector<const RunLog::Block*>& blocks, Index first) const {
  Sample sample{blocks[0]->point, blocks[0]->common ? blocks[0]->first : -1, {}, {}};
  Table runs(0, spec_.responses.size());
  for (const RunLog::Block* block : blocks)
    for (Index r = std::max(block->first, first); r < block->last; ++r) {
      runs.append(log_.values(block->row + r - block->first));
      sample.seeds.push_back(block->common ? r : -1);
    }
  std::vector<double> failing(runs.rows(), -kMostFailing);
  for (Index c = 0; c + 1 < criteria(); ++c) {
    const auto& values =
        sample.values.emplace_back(is_exact(c) ? std::vector(runs.rows(), exact(c, x(sample.point)))
                                               : pseudo_values(goal_.criteria[c], x(sample.point), runs));
    for (Index r = 0; r < runs.rows(); ++r)
      if (std::isnan(values[r])) failing[r] = 1 - kMostFailing;
  }
  sample.values.push_back(std::move(failing));
  return sample;
}

std::vector<Sample> Evidence::samples() const {
  // The design's runs at a point, which may have come in parts, are one sample.
  const Index in_design = spec_.design_runs();
  std::map<Index, std::vector<const RunLog::Block*>> designed;
  std::vector<Sample> all;
  for (const RunLog::Block& block : log_.blocks())
    if (block.row < in_design) designed[block.point].push_back(&block);
  all.reserve(log_.blocks().size());
  for (const auto& entry : designed) all.push_back(sample_of(entry.second, 0));
  for (const RunLog::Block& block : log_.blocks())
    if (block.row >= in_design) all.push_back(sample_of({&block}, 0));
  return all;
}

Sample Evidence::at(Index point, Index first) const {
  std::vector<const RunLog::Block*> blocks;
  for (const RunLog::Block& block : log_.blocks())
    if (block.point == point) blocks.push_back(&block);
  return blocks.empty() ? Sample{point, -1, {}, std::vector<std::vector<double>>(criteria())}
                        : sample_of(blocks, first);
}

Index Evidence::next_replication() const {
  Index next = 0;
  for (const RunLog::Block& block : log_.blocks()) next = std::max(next, block.last);
  return next;
}

Difference::Difference(const Sample& a, const Sample& b, Index criterion) {
  const Tally first(a.known(criterion)), second(b.known(criterion));
  mean = first.mean() - second.mean();
  if (first.count() > 1 && second.count() > 1) {
    standard_error = std::hypot(first.standard_error(), second.standard_error());
    freedom = double(std::min(first.count(), second.count()) - 1);
  }
  std::map<Index, double> by_seed;
  for (std::size_t r = 0; r < b.seeds.size(); ++r)
    if (b.seeds[r] >= 0 && !std::isnan(b.values[criterion][r])) by_seed[b.seeds[r]] = b.values[criterion][r];
  Tally pairs;
  for (std::size_t r = 0; r < a.seeds.size(); ++r)
    if (by_seed.contains(a.seeds[r]) && !std::isnan(a.values[criterion][r]))
      pairs.add(a.values[criterion][r] - by_seed[a.seeds[r]]);
  if (pairs.count() >= 3 && 2 * pairs.count() >= std::min(first.count(), second.count()))
    std::tie(mean, standard_error, freedom) =
        std::tuple(pairs.mean(), pairs.standard_error(), double(pairs.count() - 1));
}

}  // namespace simsurf::search

#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/strategies/optimise/exact_runs.hpp>
#include <simsurf/experiments/strategies/optimise/proposals.hpp>

namespace simsurf::search {

ExactRuns::ExactRuns(const Evidence& evidence)
    : evidence_(evidence), unit_(0, evidence.domain().dimension()) {
  std::set<Index> points;
  for (Sample& sample : evidence.samples())
    if (points.insert(sample.point).second) samples_.push_back(std::move(sample));
  Table values(size(), evidence.criteria());
  for (Index i = 0; i < values.rows(); ++i)
    for (Index c = 0; c < values.columns(); ++c)
      values(i, c) = std::isnan(samples_[i].values[c][0]) ? 0 : samples_[i].values[c][0];
  std::vector<Index> order = ranked(values);
  std::stable_partition(order.begin(), order.end(), [&](Index i) { return !has_failed(i); });
  samples_ = select(samples_, order);
  for (Index rank = 0; rank < size(); ++rank) unit_.append(x(rank));
  unit_ = evidence.domain().to_unit(unit_);
}

Index ExactRuns::rank_of(Point point) const {
  for (Index rank = 0; rank < size(); ++rank)
    if (std::ranges::equal(x(rank), point)) return rank;
  return -1;
}

double ExactRuns::objective(Index rank) const {
  const std::vector<std::vector<double>>& values = samples_[rank].values;
  const bool is_feasible =
      std::all_of(values.begin() + 1, values.end(), [](const auto& limit) { return limit[0] <= 0; });
  return is_feasible ? values[0][0] : kInfinity;
}

double ExactRuns::spread() const {
  constexpr Index kFirst = 30;
  constexpr double kMiddling = 0.3;
  std::vector<double> gaps;
  for (const Sample& sample : samples_)
    if (sample.point < kFirst && !std::isnan(sample.values[0][0]))
      gaps.push_back(std::abs(sample.values[0][0] - samples_[0].values[0][0]));
  return gaps.empty() ? 0 : lower_quantile(gaps, kMiddling);
}

std::vector<Index> ExactRuns::nearest(Index rank, Index count) const {
  std::vector<double> squares(size());
  for (Index i = 0; i < size(); ++i)
    for (Index j = 0; j < unit_.columns(); ++j) {
      const double gap = unit_(i, j) - unit_(rank, j);
      squares[i] += evidence_.domain().inputs[j].is_categorical() ? double(gap != 0) : square(gap);
    }
  std::vector<Index> order = indices(size());
  const auto end = order.begin() + std::min(count, size());
  std::ranges::partial_sort(order, end, {}, [&](Index i) { return std::tuple(squares[i], i != rank, i); });
  order.erase(end, order.end());
  return order;
}

std::optional<Index> ExactRuns::jump() const {
  constexpr Index kNeighbours = 3, kFirstBeyondInputs = 6;
  constexpr double kSteeper = 6;
  Table slopes(size(), evidence_.failure_rate(), kMissing);
  for (Index rank = 0; rank < size() && size() > kNeighbours; ++rank) {
    const std::vector<Index> near = nearest(rank, kNeighbours + 1);
    const double reach = (view(unit_.row(near.back())) - view(unit_.row(rank))).norm();
    for (Index c = 0; c < slopes.columns(); ++c) {
      std::vector<double> others;
      for (const Index other : std::span(near).subspan(1))
        if (const double value = samples_[other].values[c][0]; !std::isnan(value)) others.push_back(value);
      if (!others.empty()) slopes(rank, c) = std::abs(samples_[rank].values[c][0] - median(others)) / reach;
    }
  }
  std::optional<Index> found;
  double steepest = kSteeper;
  for (Index c = 0; c < slopes.columns(); ++c) {
    std::vector<double> usual;
    for (Index rank = 0; rank < size(); ++rank)
      if (samples_[rank].point < unit_.columns() + kFirstBeyondInputs && !std::isnan(slopes(rank, c)))
        usual.push_back(slopes(rank, c));
    if (usual.empty() || evidence_.is_exact(c)) continue;
    const double middle = median(usual);
    for (Index rank = 0; rank < size(); ++rank)
      if (slopes(rank, c) > steepest * middle && evidence_.repeats().can_repeat(samples_[rank].point)) {
        steepest = slopes(rank, c) / middle;
        found = samples_[rank].point;
      }
  }
  return found;
}

std::vector<Sample> ExactRuns::samples_of(const std::vector<Index>& ranks) const {
  std::vector<Sample> chosen = select(samples_, ranks);
  std::ranges::sort(chosen, {}, &Sample::point);
  return chosen;
}

}  // namespace simsurf::search

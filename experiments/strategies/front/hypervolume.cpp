#include <algorithm>

#include <simsurf/experiments/strategies/front/hypervolume.hpp>
#include <simsurf/experiments/strategies/optimise/proposals.hpp>

namespace simsurf::front {

bool covers(Point a, Point b) { return std::ranges::equal(a, b, std::less_equal()); }

std::vector<Index> unbeaten(const Table& values) {
  std::vector<Index> order = indices(values.rows()), kept;
  std::ranges::stable_sort(order, [&](Index a, Index b) {
    return std::ranges::lexicographical_compare(values.row(a), values.row(b));
  });
  for (const Index i : order)
    if (std::ranges::none_of(kept, [&](Index k) { return covers(values.row(k), values.row(i)); }))
      kept.push_back(i);
  return kept;
}

std::vector<Index> fair_trades(const Table& values) {
  constexpr double kSlightestGain = 0.02;
  std::vector<Index> rows = unbeaten(values);
  if (rows.size() <= 2) return rows;
  Matrix front = view(values.select_rows(rows));
  const Array ranges = front.colwise().maxCoeff() - front.colwise().minCoeff();
  front *= (ranges > 0).select(ranges.inverse(), 0).matrix().asDiagonal();
  return select(rows, unbeaten(to_table(front.colwise() + kSlightestGain * front.rowwise().sum())));
}

OpenRegion::OpenRegion(Point reference) : lowers_(1, std::ssize(reference), -kInfinity), uppers_(reference) {}

void OpenRegion::add(Point values) {
  Table lowers(0, lowers_.columns()), uppers = lowers;
  for (Index b = 0; b < lowers_.rows(); ++b) {
    const std::span<double> lower = lowers_.row(b), upper = uppers_.row(b);
    if (!std::ranges::equal(values, upper, std::less())) {
      lowers.append(lower);
      uppers.append(upper);
      continue;
    }
    // One objective at a time, the part that is better than the point is cut off. What remains is beaten.
    for (Index k = 0; k < lowers.columns(); ++k) {
      if (values[k] <= lower[k]) continue;
      lowers.append(lower);
      uppers.append(upper);
      uppers(uppers.rows() - 1, k) = lower[k] = values[k];
    }
  }
  lowers_ = std::move(lowers);
  uppers_ = std::move(uppers);
}

double OpenRegion::gain(Point means, Point sds) const {
  // Further from its mean, a normal variable is taken never to be.
  constexpr double kReach = 5;
  const auto below = [&](double bound, Index k) {
    const double gap = bound - means[k];
    return std::abs(gap) >= kReach * sds[k] ? std::max(gap, 0.0) : search::expected_gain(gap, sds[k]);
  };
  double total = 0;
  for (Index b = 0; b < lowers_.rows(); ++b) {
    bool is_in_reach = true;
    for (Index k = 0; k < lowers_.columns() && is_in_reach; ++k)
      is_in_reach = uppers_(b, k) > means[k] - kReach * sds[k];
    if (!is_in_reach) continue;
    double volume = 1;
    for (Index k = 0; k < lowers_.columns(); ++k) volume *= below(uppers_(b, k), k) - below(lowers_(b, k), k);
    total += volume;
  }
  return total;
}

double OpenRegion::gain(Point values) const { return gain(values, std::vector(values.size(), 0.0)); }

std::vector<Index> best_subset(const Table& values, Index count, Point reference) {
  // After each point has been the best addition in turn, each is given up for the best in its place.
  constexpr Index kExchanges = 3, kMostToExchange = 60;
  std::vector<Index> rows = unbeaten(values), chosen;
  if (std::ssize(rows) <= count) return rows;
  const auto add_best = [&](const OpenRegion& open) {
    std::pair<double, Index> best{0, -1};
    for (const Index i : rows) best = std::max(best, {open.gain(values.row(i)), -1 - i});
    if (best.first > 0) chosen.push_back(-1 - best.second);
    return best.first > 0;
  };
  for (OpenRegion open(reference); std::ssize(chosen) < count && add_best(open);)
    open.add(values.row(chosen.back()));
  for (Index step = 0; step < kExchanges * count && count <= kMostToExchange && !chosen.empty(); ++step) {
    chosen.erase(chosen.begin());
    OpenRegion open(reference);
    for (const Index i : chosen) open.add(values.row(i));
    add_best(open);
  }
  std::erase_if(rows, [&](Index i) { return std::ranges::count(chosen, i) == 0; });
  return rows;
}

}  // namespace simsurf::front

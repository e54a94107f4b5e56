#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/strategies/calibrate/sample_check.hpp>
#include <simsurf/experiments/strategies/optimise/surrogates.hpp>

namespace simsurf::calibrate {
namespace {

/// A sound emulator misses a few runs in a hundred at most. It has failed with this share, and so many.
constexpr double kMostUnforeseenShare = 0.2;
constexpr Index kLeastUnforeseen = 3;
/// An input is not pinned down if it still covers this part of its width; and it is tied to the others if
/// they explain this share of its variance.
constexpr double kUnconstrainedWidth = 0.8, kTiedShare = 0.5;

bool is_within(double value, Point bounds, Index target) {
  return value >= bounds[2 * target] && value <= bounds[2 * target + 1];
}

/// One more run could pass the furthest so far by about the spacing of the furthest few, but not by many
/// times it.
bool is_beyond_runs(const Target& target, std::vector<double> values) {
  constexpr std::size_t kFurthest = 10;
  constexpr double kSpacings = 2, kErrors = 3;
  if (values.size() < 4 * kFurthest) return false;
  std::ranges::sort(values);
  const double above = kSpacings * (values.back() - values[values.size() - kFurthest]) + kErrors * target.sd,
               below = kSpacings * (values[kFurthest - 1] - values[0]) + kErrors * target.sd;
  return target.lower > values.back() + above || target.upper < values[0] - below;
}

Index fresh_row(const RunLog& log, Point x, Index replication) {
  const Index point = log.find(x);
  for (const RunLog::Block& block : log.blocks())
    if (block.point == point && replication >= block.first && replication < block.last)
      return block.row + replication - block.first;
  return -1;
}

double width_of(const std::vector<double>& values, double confidence) {
  return search::lower_quantile(values, (1 + confidence) / 2) -
         search::lower_quantile(values, (1 - confidence) / 2);
}

/// The share of y's variance that a parabola in each of these columns explains.
double share_explained(const Vector& y, const Matrix& columns) {
  Matrix terms(y.size(), 1 + 2 * columns.cols());
  terms << Vector::Ones(y.size()), columns, columns.cwiseAbs2();
  const double total = (y.array() - y.mean()).square().sum();
  return total > 0 ? 1 - (y - terms * LeastSquares(terms).solve(y)).squaredNorm() / total : 0;
}

Index partner_of(Index input, const Matrix& sample, const Matrix& before) {
  std::vector<Index> others = indices(sample.cols());
  std::erase(others, input);
  const auto tie = [&](const Matrix& unit, const std::vector<Index>& with) {
    return share_explained(unit.col(input), unit(Eigen::indexing::all, with));
  };
  // A tie that `where` makes is no news.
  if (others.empty() || tie(sample, others) - tie(before, others) < kTiedShare) return -1;
  return std::ranges::max(others, {}, [&](Index other) { return tie(sample, {other}); });
}

}  // namespace

SampleCheck::SampleCheck(const Calibration& calibration, const Conclusion& conclusion, const RunLog& log,
                         Index first)
    : values(0, std::ssize(calibration.targets)),
      best_first(first > 0 ? first + conclusion.foreseen.rows() : 0) {
  const Index targets = values.columns();
  std::vector<Index> misses(targets);
  for (Index i = 0; i < conclusion.foreseen.rows(); ++i) {
    const Index row = fresh_row(log, conclusion.sample.row(i), first > 0 ? first + i : 0);
    if (row < 0) continue;
    const std::vector<double> run = TargetRuns::values_of(calibration, log, row);
    values.append(run);
    if (!conclusion.cut.admits(run)) continue;
    ++admitted;
    agreeing += Index(std::ranges::all_of(
        indices(targets), [&](Index k) { return is_within(run[k], conclusion.agreeing.row(i), k); }));
    for (Index k = 0; k < targets; ++k) misses[k] += Index(!is_within(run[k], conclusion.foreseen.row(i), k));
  }
  for (Index k = 0; k < targets; ++k) {
    if (misses[k] >= kLeastUnforeseen && double(misses[k]) > kMostUnforeseenShare * double(admitted))
      unforeseen.push_back(k);
    std::vector<double> all;
    for (Index row = 0; row < log.size(); ++row)
      if (const double value = log.values(row)[calibration.targets[k].response]; std::isfinite(value))
        all.push_back(value);
    if (is_beyond_runs(calibration.targets[k], all)) beyond_reach.push_back(k);
  }
  matches = conclusion.sample.rows() > 0 && beyond_reach.empty() && agreeing > 0;
}

InputSummary InputSummary::of(const Domain& domain, Index input, const Table& sample, const Table& before,
                              double confidence) {
  const std::vector<double> values = sample.column(input);
  const Input& own = domain.inputs[input];
  const Table unit = domain.to_unit(sample), unit_before = domain.to_unit(before);
  InputSummary summary;
  if (own.is_categorical()) {
    std::vector<double> shares(own.levels.size());
    for (const double value : values) shares[std::size_t(value)] += 1 / double(values.size());
    summary.estimate.mean = double(std::ranges::max_element(shares) - shares.begin());
    // The number of equally likely levels that would leave as much doubt.
    summary.width = 1 / view(shares).squaredNorm() / own.count();
  } else {
    // An interval between whole values must not lose one of them to rounding down.
    std::vector<double> negated = to_std(-view(values));
    summary.estimate = {search::lower_quantile(values, 0.5),
                        search::lower_quantile(values, (1 - confidence) / 2),
                        -search::lower_quantile(negated, (1 - confidence) / 2)};
    const double cell = 1 / own.count();
    summary.width = (width_of(unit.column(input), confidence) + cell) /
                    (width_of(unit_before.column(input), confidence) + cell);
    summary.partner = partner_of(input, view(unit), view(unit_before));
  }
  if (!(summary.width < kUnconstrainedWidth))
    summary.verdict = summary.partner >= 0 ? Verdict::only_with_others : Verdict::unconstrained;
  return summary;
}

}  // namespace simsurf::calibrate

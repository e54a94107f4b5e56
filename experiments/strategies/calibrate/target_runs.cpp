#include <algorithm>

#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/strategies/calibrate/target_runs.hpp>

namespace simsurf::calibrate {
namespace {

constexpr Index kLatestFitted = 400, kEarlierFitted = 120;
/// A cut is sought among the latest runs, which lie where the answer does: this share of all, or at least so
/// many.
constexpr double kLatestShare = 0.5;
constexpr std::size_t kLeastLatest = 100;
/// Two bell curves must fit each run better than one by this much, in log likelihood. An even spread gives 0.
constexpr double kLeastCutGain = 0.3;
constexpr Index kLeastOnOwnSide = 6, kLeastOnOtherSide = 2;
constexpr double kLeastMixedShare = 0.2;
/// Equal values would fit a bell curve of no width, so its width is at least this part of all the values'.
constexpr double kNarrowestKind = 0.01;
/// The observation's error must not leave its side in doubt.
constexpr double kErrorsFromOtherSide = 2.5;

/// For each place in the sorted values, the gain from a cut before it (Kittler and Illingworth 1986).
std::vector<double> cut_gains(const std::vector<double>& sorted) {
  const double whole = Tally(sorted).variance();
  const std::size_t n = sorted.size();
  std::vector<double> gains(n, std::log(whole) / 2);
  const auto cost = [&](const Tally& part) {
    const double share = double(part.count()) / double(n);
    return share *
           (std::log(std::fmax(part.variance(), square(kNarrowestKind) * whole)) / 2 - std::log(share));
  };
  Tally below, above;
  for (std::size_t k = 1; k < n; ++k) {
    below.add(sorted[k - 1]);
    above.add(sorted[n - k]);
    gains[k] -= cost(below);
    gains[n - k] -= cost(above);
  }
  return gains;
}

/// The best cut in one target's values, and its gain.
std::pair<double, RunCut> best_cut(const Target& target, Index number, std::vector<double> values) {
  std::ranges::sort(values);
  std::vector<double> gains = cut_gains(values);
  // Values that are only skewed are of one kind on a log scale.
  if (values[0] >= 0) {
    const double least = *std::ranges::upper_bound(values, 0.0);
    std::vector<double> logs = values;
    for (double& value : logs) value = std::asinh(value / least);
    std::ranges::transform(gains, cut_gains(logs), gains.begin(),
                           [](double a, double b) { return std::min(a, b); });
  }
  std::pair<double, RunCut> best{kLeastCutGain, {}};
  const double margin = kErrorsFromOtherSide * target.sd;
  for (Index k = 1, n = std::ssize(values); k < n; ++k) {
    const double threshold = (values[k - 1] + values[k]) / 2;
    const bool keeps_above = target.value() > threshold;
    const bool is_clear =
        keeps_above ? target.lower - margin > values[k - 1] : target.upper + margin < values[k];
    const Index own = keeps_above ? n - k : k;
    if (gains[k] > best.first && values[k] > values[k - 1] && is_clear && own >= kLeastOnOwnSide &&
        n - own >= kLeastOnOtherSide)
      best = {gains[k], {number, threshold, keeps_above}};
  }
  return best;
}

/// Whether the rarer side's runs often have a neighbour on the other. If not, it is the settings that fall
/// into two groups, which an emulator can follow.
bool is_by_chance(const RunCut& cut, Point values, const Matrix& unit) {
  constexpr Index kMostLookedAt = 200;
  const Eigen::Array<bool, Eigen::Dynamic, 1> above = view(values).array() > cut.threshold;
  const bool rarer = 2 * above.count() < above.size();
  Index seen = 0, mixed = 0;
  for (Index i = above.size(); i-- > 0 && seen < kMostLookedAt;) {
    if (above(i) != rarer) continue;
    Vector distances = (unit.rowwise() - unit.row(i)).rowwise().squaredNorm();
    distances(i) = kInfinity;
    Index nearest = 0;
    distances.minCoeff(&nearest);
    ++seen;
    mixed += Index(above(nearest) != rarer);
  }
  return mixed >= kLeastOnOtherSide && double(mixed) >= kLeastMixedShare * double(seen);
}

/// `unit` has a row for each table of `runs`.
RunCut find_cut(const Calibration& calibration, const std::vector<Table>& runs, const Table& unit) {
  // To leave out runs would bias a mean.
  if (std::ranges::any_of(calibration.targets, &Target::of_mean)) return {};
  std::vector<std::pair<Index, Index>> places;
  for (Index i = 0; i < std::ssize(runs); ++i)
    for (Index r = 0; r < runs[i].rows(); ++r) places.emplace_back(i, r);
  const std::size_t latest = std::max(kLeastLatest, std::size_t(kLatestShare * double(places.size())));
  if (places.size() > latest) places.erase(places.begin(), places.end() - Index(latest));
  Table x(0, unit.columns()), values(0, std::ssize(calibration.targets));
  for (const auto& [i, r] : places) {
    x.append(unit.row(i));
    values.append(runs[i].row(r));
  }
  std::pair<double, RunCut> best{0, {}};
  for (Index k = 0; k < values.columns(); ++k) {
    const std::vector<double> own = values.column(k);
    if (!(Tally(own).variance() > 0)) continue;
    const std::pair<double, RunCut> found = best_cut(calibration.targets[k], k, own);
    if (found.first > best.first && found.second.target >= 0 && is_by_chance(found.second, own, view(x)))
      best = found;
  }
  return best.second;
}

}  // namespace

bool RunCut::admits(Point values) const {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); }) &&
         (target < 0 || (values[target] > threshold) == keeps_above);
}

std::vector<double> TargetRuns::values_of(const Calibration& calibration, const RunLog& log, Index row) {
  std::vector<double> values;
  values.reserve(calibration.targets.size());
  for (const Target& target : calibration.targets) values.push_back(log.values(row)[target.response]);
  return values;
}

TargetRuns::TargetRuns(const Domain& domain, const Calibration& calibration, const RunLog& log,
                       bool has_noise) {
  std::vector<Index> places(log.points().rows(), -1);
  for (const RunLog::Block& block : log.blocks()) {
    Index& place = places[block.point];
    if (place < 0) {
      place = std::ssize(numbers);
      numbers.push_back(block.point);
      blocks.push_back(block.common ? block.first : -1);
      counts.push_back(0);
      admitted.emplace_back(0, std::ssize(calibration.targets));
    }
    for (Index r = 0; r < block.last - block.first && (has_noise || counts[place] == 0); ++r) {
      ++counts[place];
      if (const std::vector<double> values = values_of(calibration, log, block.row + r); cut.admits(values))
        admitted[place].append(values);
    }
  }
  if (has_noise) cut = find_cut(calibration, admitted, domain.to_unit(log.points().select_rows(numbers)));
  for (Table& runs : admitted) {
    std::vector<Index> rows = indices(runs.rows());
    std::erase_if(rows, [&](Index r) { return !cut.admits(runs.row(r)); });
    runs = runs.select_rows(rows);
  }
  const Index earlier = std::max<Index>(std::ssize(numbers) - kLatestFitted, 0);
  std::vector<Index> kept = sample(earlier, kEarlierFitted, StreamAddress(0, Activity::analysis).stream());
  for (Index i = earlier; i < std::ssize(numbers); ++i) kept.push_back(i);
  numbers = select(numbers, kept);
  blocks = select(blocks, kept);
  counts = select(counts, kept);
  admitted = select(admitted, kept);
  x = log.points().select_rows(numbers);
}

}  // namespace simsurf::calibrate

#include <algorithm>
#include <numeric>

#include <simsurf/core/data/column_evidence.hpp>
#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/stream.hpp>

namespace simsurf {
namespace {

constexpr Index kEvidenceRows = 1000, kMostPredictors = 40, kMostInteracting = 6;
constexpr Index kMostSettingLevels = 12, kMostCountedLevels = 5;
/// With fewer values, an output too often looks stratified by chance.
constexpr Index kFewestStratified = 8, kFewestSpaced = 16;
/// The range of a uniform variate is sqrt(12) standard deviations, and that of a bell more.
constexpr double kUniformRange = 3.464;

/// About `most` rows at random, in order. Few of many are drawn directly, since shuffling all would be slow.
std::vector<Index> some_rows(Index rows, Index most) {
  constexpr Index kSparse = 20;
  Stream stream = StreamAddress(0, Activity::analysis).stream();
  if (rows < kSparse * most) return sample(rows, most, stream);
  std::vector<Index> chosen(most);
  for (Index& row : chosen) row = stream.below(rows);
  std::sort(chosen.begin(), chosen.end());
  chosen.erase(std::unique(chosen.begin(), chosen.end()), chosen.end());
  return chosen;
}

/// The values from 0 to 1: as they are, and by their logarithms if they have any.
std::vector<Array> on_each_scale(const std::vector<double>& sorted) {
  std::vector<Array> scales{view(sorted).array()};
  if (sorted.front() > 0) scales.emplace_back(scales[0].log());
  for (Array& x : scales) x = Array((x - x(0)) / (x(x.size() - 1) - x(0)));
  return scales;
}

/// Kolmogorov's distance.
double distance_from_even(const Array& x) {
  return (x - Array::LinSpaced(x.size(), 0, 1)).abs().maxCoeff<Eigen::PropagateNaN>();
}

/// Pearson's test. Rounding a uniform variate gives the two end levels half a share each.
bool has_even_counts(const std::vector<Index>& counts, double rows) {
  constexpr double kLevel = 0.01, kEndless = 1e6;
  const auto levels = double(counts.size());
  return std::ranges::any_of(std::array{1.0, 0.5}, [&](double end_share) {
    double sum = 0;
    for (std::size_t k = 0; k < counts.size(); ++k) {
      const double share = k == 0 || k + 1 == counts.size() ? end_share : 1;
      const double expected = rows * share / (levels - 2 + 2 * end_share);
      sum += square(double(counts[k]) - expected) / expected;
    }
    return fisher_tail(sum / (levels - 1), levels - 1, kEndless) > kLevel;
  });
}

/// Where a value lies between its second neighbours has the variance 0.05 for random draws from any smooth
/// distribution, and 0.008 in a Latin hypercube.
bool is_regularly_spaced(const std::vector<double>& sorted) {
  constexpr double kMostVariance = 0.018;
  Tally squares;
  for (std::size_t i = 2; i + 2 < sorted.size(); ++i)
    squares.add(square((sorted[i] - sorted[i - 2]) / (sorted[i + 2] - sorted[i - 2]) - 0.5));
  return squares.mean() < kMostVariance;
}

Dependence by_f_test(double share, double terms, double rows) {
  const double spare = rows - terms - 1, left = std::max(1 - share, 1e-15);
  if (!(share > 0) || terms < 1 || spare < 1) return {};
  return {share, fisher_tail(share / terms / (left / spare), terms, spare)};
}

}  // namespace

ColumnEvidence::ColumnEvidence(const Frame& frame)
    : ColumnEvidence(frame, some_rows(frame.rows(), kEvidenceRows)) {}

ColumnEvidence ColumnEvidence::at_points(const std::vector<Index>& columns) const {
  Partition points(rows());
  for (const Index j : columns) points = points.refined(select(frame_->columns[j].values, rows_));
  std::vector<Index> firsts;
  for (Index i = 0; i < rows(); ++i)
    if (points.group[i] == std::ssize(firsts)) firsts.push_back(rows_[i]);
  return {*frame_, firsts};
}

const ColumnEvidence::Profile& ColumnEvidence::profile(Index j) const {
  const auto [entry, is_new] = profiles_.try_emplace(j);
  Profile& found = entry->second;
  if (!is_new) return found;
  std::vector<double>& sorted = found.sorted;
  found.ranks = sorted = select(frame_->columns[j].values, rows_);
  std::erase_if(sorted, [](double x) { return !std::isfinite(x); });
  std::sort(sorted.begin(), sorted.end());
  for (std::size_t i = 0; i < sorted.size(); ++i) {
    if (i == 0 || sorted[i] != sorted[i - 1]) found.counts.push_back(0);
    ++found.counts.back();
  }
  // Ties share a rank, and missing values are in the middle.
  for (double& x : found.ranks) {
    const auto [low, high] = std::equal_range(sorted.begin(), sorted.end(), x);
    x = std::isfinite(x) ? double((low - sorted.begin()) - (sorted.end() - high)) : 0;
  }
  const double length = view(found.ranks).norm();
  for (double& x : found.ranks) x = length > 0 ? x / length : 0;
  return found;
}

bool ColumnEvidence::is_balanced(Index j) const {
  const Profile& p = profile(j);
  if (p.counts.size() < 2) return false;
  const auto [fewest, most] = std::ranges::minmax(p.counts);
  return fewest > 1 && most - fewest <= 1;
}

bool ColumnEvidence::is_setting(Index j) const {
  return frame_->columns[j].is_text() || is_balanced(j) ||
         (levels(j) <= kMostSettingLevels && 2 * levels(j) <= std::ssize(profile(j).sorted) + 1 &&
          levels(j) < rows() - 1);
}

bool ColumnEvidence::is_orthogonal(Index j, const std::vector<Index>& others) const {
  // One lost run leaves a correlation of about 1 / rows. In a small design, chance would do as well.
  constexpr Index kFewestToLoseOne = 11;
  constexpr double kLostRunsPull = 2.2, kRounding = 1e-9;
  if (!is_setting(j) || levels(j) < 2) return false;
  const bool lenient = rows() >= kFewestToLoseOne;
  const std::vector<Index>& counts = profile(j).counts;
  return std::abs(counts.front() - counts.back()) <= (lenient ? 1 : 0) &&
         std::ranges::all_of(others, [&](Index k) {
           return k == j ||
                  std::abs(rank_correlation(j, k)) <= (lenient ? kLostRunsPull / double(rows()) : kRounding);
         });
}

bool ColumnEvidence::is_even(Index j, bool strictly) const {
  // In units of 1 / sqrt(n): each is passed by about 99% of uniform samples, and the strict one by 85%.
  constexpr double kMostDistance = 1.7, kMostExcessRange = 3, kStrictExcessRange = 1;
  const Profile& p = profile(j);
  const auto n = double(p.sorted.size());
  if (levels(j) < 2) return false;
  if (is_balanced(j)) return true;
  if (frame_->columns[j].is_text() || levels(j) <= kMostCountedLevels) return has_even_counts(p.counts, n);
  return std::ranges::any_of(on_each_scale(p.sorted), [&](const Array& x) {
    const double sd = std::sqrt((x - x.mean()).square().sum() / (n - 1));
    return distance_from_even(x) < kMostDistance / std::sqrt(n) + 1 / double(levels(j)) &&
           1 / sd < kUniformRange + (strictly ? kStrictExcessRange : kMostExcessRange) / std::sqrt(n);
  });
}

bool ColumnEvidence::is_stratified(Index j) const {
  constexpr double kPrintedRounding = 0.002, kSameStep = 1e-6;
  const std::vector<double>& sorted = profile(j).sorted;
  const Index n = std::ssize(sorted);
  if (is_setting(j) || levels(j) < 4) return false;
  const bool whole = std::ranges::all_of(sorted, [](double x) { return x == std::floor(x); });
  const double rounding = std::max(whole ? 0.5 / (sorted.back() - sorted.front()) : 0, kPrintedRounding);
  // Each value of a Latin hypercube is within one stratum of its place. Few values must be a plain sweep.
  const double allowed = n < kFewestStratified ? kSameStep : 1 / double(n - 2) + rounding;
  return std::ranges::any_of(on_each_scale(sorted),
                             [&](const Array& x) { return distance_from_even(x) <= allowed; }) ||
         (n >= kFewestSpaced && !whole && levels(j) == n && is_regularly_spaced(sorted));
}

double ColumnEvidence::rank_correlation(Index j, Index k) const {
  return view(profile(j).ranks).dot(view(profile(k).ranks));
}

Dependence ColumnEvidence::dependence(Index j, const std::vector<Index>& predictors) const {
  const Index n = rows(), d = std::min({std::ssize(predictors), kMostPredictors, (n - 4) / 3});
  double closest = 0;
  for (const Index k : predictors) closest = std::max(closest, square(rank_correlation(j, k)));
  Dependence alone = by_f_test(closest, 1, double(n));
  alone.chance = std::min(1.0, alone.chance * double(std::max<std::size_t>(predictors.size(), 1)));
  if (d < 1 || levels(j) < 2) return alone;

  const bool squares = n > 6 * d + 4, products = d <= kMostInteracting && n > 2 * d * (d + 3);
  std::vector<Vector> terms{Vector::Ones(n)};
  for (Index a = 0; a < d; ++a) terms.emplace_back(view(profile(predictors[a]).ranks));
  for (Index a = 1; a <= d && squares; ++a)
    for (Index b = products ? 1 : a; b <= a; ++b) terms.emplace_back(terms[a].cwiseProduct(terms[b]));
  Matrix basis(n, std::ssize(terms));
  for (Index t = 0; t < basis.cols(); ++t) basis.col(t) = terms[t];
  const Vector target = view(profile(j).ranks);
  const LeastSquares solver(basis);
  const Dependence together = by_f_test(1 - (basis * solver.solve(target) - target).squaredNorm(),
                                        double(solver.rank() - 1), double(n));
  return together.is_real() || together.chance < alone.chance ? together : alone;
}

bool is_replicated(const Partition& points) {
  return points.count > 1 && 3 * points.count <= 2 * std::ssize(points.group);
}

bool is_balanced(const Partition& points) {
  if (!is_replicated(points)) return false;
  std::map<Index, Index> frequency;
  for (const Index size : points.sizes()) ++frequency[size];
  const auto [largest, points_with_it] = *frequency.rbegin();
  return largest > 1 && 4 * points_with_it >= 3 * points.count;
}

bool hardly_repeats(const std::vector<double>& values) {
  // Were a third of the values repeats, this sample would have some 60 equal pairs.
  const auto size = Index(14 * std::sqrt(double(values.size())));
  if (4 * size > std::ssize(values)) return false;
  const Frame::Column some{"", select(values, some_rows(std::ssize(values), size))};
  return some.distinct(size) == std::ssize(some.values);
}

bool is_crossed(const Frame& frame, Index column, const std::vector<Index>& others) {
  Partition points(frame.rows());
  for (const Index j : others) points = points.refined(frame.columns[j].values);
  const Partition finer = points.refined(frame.columns[column].values);
  return finer.count == points.count * frame.columns[column].distinct(frame.rows()) &&
         (finer.count == frame.rows() || is_balanced(finer));
}

bool varies(const Frame::Column& column) {
  const auto first = std::ranges::find_if(column.values, [](double x) { return !std::isnan(x); });
  return std::any_of(first, column.values.end(), [&](double x) { return x != *first && !std::isnan(x); });
}

}  // namespace simsurf

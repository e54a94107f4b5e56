#include <algorithm>
#include <set>

#include <simsurf/core/data/column_names.hpp>
#include <simsurf/core/data/other_outputs.hpp>
#include <simsurf/core/error.hpp>
#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/stream.hpp>

namespace simsurf {
namespace {

constexpr double kSignificance = 1e-3;
constexpr Index kSampledRows = 1000, kMostPredictors = 40, kMostExamined = 200;
constexpr Index kMostScreenedLevels = 3;
/// A lost run adds up to 1 to a sum of products of columns that are coded from -1 to 1.
constexpr double kLostRunsPull = 1.5;

bool is_replicated(const Partition& points) {
  return points.count > 1 && 3 * points.count <= 2 * std::ssize(points.group);
}

/// Saves hashing a long column. Were a third of its values repeats, this sample would have some 60 equal
/// pairs.
bool hardly_repeats(const std::vector<double>& values) {
  const auto size = Index(14 * std::sqrt(double(values.size())));
  if (4 * size > std::ssize(values)) return false;
  const Frame::Column some{
      "", select(values, sample(std::ssize(values), size, StreamAddress(0, Activity::analysis).stream()))};
  return some.distinct(size) == size;
}

/// Nearly all points have the same number of rows; a few runs may have been lost.
bool is_balanced(const Partition& points) {
  std::map<Index, Index> frequency;
  for (const Index size : points.sizes()) ++frequency[size];
  const auto [largest, points_with_it] = *frequency.rbegin();
  return is_replicated(points) && largest > 1 && 4 * points_with_it >= 3 * points.count;
}

/// In [0, 1], with ties sharing a rank and missing values in the middle.
Vector ranks(const std::vector<double>& values) {
  std::vector<double> sorted = values;
  std::erase_if(sorted, [](double x) { return std::isnan(x); });
  std::sort(sorted.begin(), sorted.end());
  return view(values).unaryExpr([&](double x) {
    const auto [low, high] = std::equal_range(sorted.begin(), sorted.end(), x);
    return std::isnan(x)
               ? 0.5
               : double((low - sorted.begin()) + (high - sorted.begin())) / double(2 * sorted.size());
  });
}

class Examination {
 public:
  Examination(const Frame& frame, std::vector<Index> candidates, Index counter, Index response)
      : frame_(frame),
        candidates_(std::move(candidates)),
        counter_(counter),
        response_(response),
        rows_(sample(frame.rows(), kSampledRows, StreamAddress(0, Activity::analysis).stream())) {}

  OtherOutputs run() {
    set_aside_row_counters();
    if (counter_ >= 0) after_own_counter();
    if (const std::optional<Design> design = evident_design(candidates_))
      among_replications(*design);
    else
      beyond_a_full_grid();
    by_prediction();
    return found_;
  }

 private:
  struct Design {
    Partition points;
    std::size_t columns;  // the first so many candidates
    bool counted;         // a counter confirms it
  };

  const std::vector<double>& values(Index j) const { return frame_.columns[j].values; }
  const std::string& name(Index j) const { return frame_.columns[j].name; }

  void set_aside(Index j, std::string reason) {
    found_.reasons[j] = std::move(reason);
    std::erase(candidates_, j);
  }

  void doubt(Index j, std::string_view why) {
    if (doubted_.insert(j).second)
      found_.doubts.push_back(fmt::format(
          "'{0}' is taken as an input, but may be an output: {1}. If so, leave it out with --ignore; "
          "--inputs settles it",
          name(j), why));
  }

  /// The first columns, if they make points that each have several rows.
  std::optional<Design> evident_design(const std::vector<Index>& columns) const {
    const bool counter_repeats =
        counter_ >= 0 && 2 * frame_.columns[counter_].distinct(frame_.rows() / 2 + 1) <= frame_.rows();
    std::optional<Design> design;
    Partition points(frame_.rows());
    for (std::size_t k = 0; k < columns.size(); ++k) {
      if (hardly_repeats(frame_.columns[columns[k]].values)) break;
      points = points.refined(values(columns[k]));
      if (points.count > 1 && !is_replicated(points)) break;
      if (counter_repeats && points.count > 1 && points.refined(values(counter_)).count == frame_.rows())
        return Design{points, k + 1, true};
      if (is_balanced(points)) design = Design{points, k + 1, false};
    }
    return design;
  }

  void set_aside_row_counters() {
    for (const Index j : std::vector(candidates_)) {
      if (candidates_.size() < 2 || frame_.rows() < 6 || !counts_rows(frame_.columns[j])) continue;
      std::vector<Index> others = candidates_;
      std::erase(others, j);
      if (const auto design = evident_design(others);
          design && (design->counted || design->points.count >= 4))
        set_aside(j, "counts the rows");
      else
        found_.doubts.push_back(fmt::format(
            "the input '{}' just counts the rows; if it is no input, leave it out with --ignore", name(j)));
    }
  }

  /// simsurf's own files have the inputs, `replication` from 0, and then the responses.
  void after_own_counter() {
    if (name(counter_) != "replication" || candidates_.empty() || candidates_[0] > counter_ ||
        candidates_.back() < counter_ || std::count(values(counter_).begin(), values(counter_).end(), 0) == 0)
      return;
    Partition runs = Partition(frame_.rows()).refined(values(counter_));
    for (const Index j : candidates_)
      if (j < counter_) runs = runs.refined(values(j));
    if (10 * runs.count < 9 * frame_.rows()) return;
    while (candidates_.back() > counter_)
      set_aside(candidates_.back(), "another response: it follows the inputs and `replication`");
  }

  bool differs_between(const Partition& points, Index j) const {
    const Vector all = ranks(values(j));
    std::vector<Tally> groups(points.count);
    for (Index i = 0; i < frame_.rows(); ++i) groups[points.group[i]].add(all(i));
    double between = 0, within = 0;
    for (const Tally& group : groups) {
      between += double(group.count()) * square(group.mean() - all.mean());
      within += std::fmax(group.variance(), 0) * double(group.count() - 1);
    }
    const auto above = double(points.count - 1), below = double(frame_.rows() - points.count);
    return fisher_tail(between / above / (within / below), above, below) < kSignificance;
  }

  /// It goes one way within each point, as a swept input does.
  bool is_swept(const Partition& points, Index j) const {
    std::vector<double> last(points.count, kMissing);
    bool rises = true, falls = true;
    for (Index i = 0; i < frame_.rows(); ++i) {
      const double before = std::exchange(last[points.group[i]], values(j)[i]);
      rises = rises && !(values(j)[i] < before);
      falls = falls && !(values(j)[i] > before);
    }
    return rises || falls;
  }

  /// By the Kolmogorov distance from an even spread over its range, or over that of its logarithm.
  bool looks_sampled(Index j) const {
    std::vector<double> sorted = select(values(j), rows_);
    if (!view(sorted).allFinite()) return false;
    std::sort(sorted.begin(), sorted.end());
    const auto n = double(sorted.size());
    const double steps = 1 / double(frame_.columns[j].distinct(kSampledRows));
    for (const bool logarithmic : {false, true}) {
      const Array x = logarithmic ? Array(view(sorted).array().log()) : Array(view(sorted));
      const Array even = Array::LinSpaced(x.size(), 0, 1);
      if (((x - x(0)) / (x(x.size() - 1) - x(0)) - even).abs().maxCoeff<Eigen::PropagateNaN>() <
          1.7 / std::sqrt(n) + steps)
        return true;
    }
    return false;
  }

  /// A row at which it breaks from its point, if that is so rare as to look like a slip in an input.
  std::optional<Index> slip(const Partition& points, Index j) const {
    std::vector<double> firsts(points.count, kMissing);
    std::map<Index, Index> broken;
    for (Index i = 0; i < frame_.rows(); ++i) {
      double& first = firsts[points.group[i]];
      if (std::isnan(first)) first = values(j)[i];
      if (values(j)[i] != first) broken.emplace(points.group[i], i);
    }
    // An output that is mostly zero is steady too, but at one value.
    std::set<double> steady;
    for (Index p = 0; p < points.count; ++p)
      if (!broken.contains(p) && !std::isnan(firsts[p])) steady.insert(firsts[p]);
    if (broken.empty() || points.count < 6 || std::ssize(broken) > 1 + points.count / 20 || steady.size() < 2)
      return std::nullopt;
    return broken.begin()->second;
  }

  /// It has few levels, of which the ends are used alike, and is orthogonal to the columns before it, as in a
  /// screening design. An output is neither, but for chance. One run may have been lost.
  bool is_screened(Index j) const {
    if (j > response_ || frame_.columns[j].distinct(kMostScreenedLevels + 1) > kMostScreenedLevels)
      return false;
    const auto coded = [&](Index k) {
      const Array order = ranks(values(k));
      return Array((2 * order - order.maxCoeff() - order.minCoeff()) /
                   (order.maxCoeff() - order.minCoeff() + 1e-300));
    };
    const Array own = coded(j);
    return std::abs(own.sum()) < kLostRunsPull && std::ranges::all_of(candidates_, [&](Index k) {
             return k >= j || std::abs((own * coded(k)).sum()) < kLostRunsPull;
           });
  }

  void among_replications(const Design& design) {
    for (const Index j : std::vector(candidates_.begin() + Index(design.columns), candidates_.end())) {
      if (design.points.fixes(values(j))) continue;
      if (const std::optional<Index> row = j < response_ ? slip(design.points, j) : std::nullopt) {
        doubt(j, fmt::format("at {} it differs among the replications of a point", frame_.place(*row)));
        continue;
      }
      const Partition finer = design.points.refined(values(j));
      const Index levels = frame_.columns[j].distinct(frame_.rows());
      const bool is_factor =
          finer.count == design.points.count * levels && (is_balanced(finer) || finer.count == frame_.rows());
      if (!design.counted && (is_factor || is_swept(design.points, j) || is_screened(j))) continue;
      if (design.counted || j > response_ || differs_between(design.points, j) ||
          (design.points.count >= 4 && (hint_of(name(j)) == NameHint::output || !looks_sampled(j))))
        set_aside(j, "another response: it varies among the replications of a point");
      else if (design.points.count >= 4)
        doubt(j, "it varies among rows that otherwise repeat");
    }
  }

  /// Once a full grid has told the rows apart, a further column with a value for each can only follow from
  /// it.
  void beyond_a_full_grid() {
    Partition points(frame_.rows());
    double combinations = 1;
    std::size_t used = 0, factors = 0;
    for (; used < candidates_.size() && combinations < double(frame_.rows()); ++used) {
      if (hardly_repeats(frame_.columns[candidates_[used]].values)) return;
      const Index levels = frame_.columns[candidates_[used]].distinct(frame_.rows() / 2 + 1);
      if (2 * levels > frame_.rows()) return;
      combinations *= double(levels);
      factors += levels > 1 ? 1 : 0;
      points = points.refined(values(candidates_[used]));
    }
    if (factors < 2 || combinations != double(frame_.rows()) || points.count != frame_.rows()) return;
    for (const Index j : std::vector(candidates_.begin() + Index(used), candidates_.end()))
      if (2 * frame_.columns[j].distinct(frame_.rows()) > frame_.rows())
        set_aside(j, "another response: the columns before it are a full grid");
  }

  /// The share of a column's ranks that a quadratic in the earlier candidates explains; 0 if chance could.
  double predictability(Index j) const {
    std::vector<Index> earlier = candidates_;
    std::erase_if(earlier, [&](Index k) { return k >= j; });
    const Index n = std::ssize(rows_), d = std::min({std::ssize(earlier), kMostPredictors, (n - 4) / 3});
    if (d < 1) return 0;
    const bool squares = n > 6 * d + 4, products = d <= 6 && n > 2 * d * (d + 3);
    std::vector<Vector> terms{Vector::Ones(n)};
    for (Index a = 0; a < d; ++a) terms.push_back(ranks(select(values(earlier[a]), rows_)));
    for (Index a = 1; a <= d && squares; ++a)
      for (Index b = products ? 1 : a; b <= a; ++b) terms.emplace_back(terms[a].cwiseProduct(terms[b]));
    Matrix basis(n, std::ssize(terms));
    for (Index t = 0; t < basis.cols(); ++t) basis.col(t) = terms[t];
    const Vector target = ranks(select(values(j), rows_));
    const LeastSquares solver(basis);
    const double left = (basis * solver.solve(target) - target).squaredNorm() /
                        (target.array() - target.mean()).square().sum();
    const auto above = double(solver.rank() - 1), below = double(n - solver.rank());
    return above > 0 && fisher_tail((1 - left) / above / (left / below), above, below) < kSignificance
               ? 1 - left
               : 0;
  }

  /// Inputs may be correlated too, so being predictable is never enough alone.
  void by_prediction() {
    const std::vector<Index> columns = candidates_;
    if (columns.size() < 2) return;
    const bool response_follows_inputs = columns[0] < response_;
    std::size_t sampled = 0;
    while (sampled < columns.size() &&
           (frame_.columns[columns[sampled]].is_text() || looks_sampled(columns[sampled])))
      ++sampled;
    const bool ends_unsampled = std::none_of(columns.begin() + Index(sampled), columns.end(),
                                             [&](Index j) { return looks_sampled(j); });
    for (std::size_t k = std::max<Index>(1, std::ssize(columns) - kMostExamined); k < columns.size(); ++k) {
      const Index j = columns[k];
      const bool after = response_follows_inputs && j > response_,
                 named = hint_of(name(j)) == NameHint::output;
      const bool stands_out =
          sampled >= 2 && k >= sampled && ends_unsampled && frame_.columns[j].distinct(30) == 30;
      if ((!after && !named && !stands_out) || frame_.columns[j].is_text() ||
          frame_.columns[j].distinct(3) < 3)
        continue;
      const bool predictable = predictability(j) > 0.3;
      if (predictable)
        set_aside(j, "another response: the inputs before it predict it");
      else if (after && named && !looks_sampled(j))
        set_aside(j, "another response, by its name and its place after one");
      else if (after)
        doubt(j, "it comes after the response");
    }
  }

  const Frame& frame_;
  std::vector<Index> candidates_;
  Index counter_, response_;
  std::vector<Index> rows_;  // a sample
  OtherOutputs found_;
  std::set<Index> doubted_;
};

}  // namespace

bool counts_rows(const Frame::Column& column) {
  const std::vector<double>& values = column.values;
  return !column.is_text() && values.size() > 1 &&
         std::adjacent_find(values.begin(), values.end(), [](double a, double b) { return b != a + 1; }) ==
             values.end();
}

bool is_crossed(const Frame& frame, Index column, const std::vector<Index>& others) {
  Partition points(frame.rows());
  for (const Index j : others) points = points.refined(frame.columns[j].values);
  const Partition finer = points.refined(frame.columns[column].values);
  return finer.count == points.count * frame.columns[column].distinct(frame.rows()) &&
         (finer.count == frame.rows() || is_balanced(finer));
}

OtherOutputs find_other_outputs(const Frame& frame, const std::vector<Index>& candidates, Index counter,
                                Index response) {
  return Examination(frame, candidates, counter, response).run();
}

}  // namespace simsurf

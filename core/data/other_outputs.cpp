#include <algorithm>
#include <set>
#include <utility>

#include <simsurf/core/data/column_names.hpp>
#include <simsurf/core/data/other_outputs.hpp>
#include <simsurf/core/error.hpp>
#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {
namespace {

constexpr Index kMostScreenedLevels = 3, kFewestToTrustStrata = 20;
/// A lost run adds up to 1 to a sum of products of columns that are coded from -1 to 1.
constexpr double kLostRunsPull = 1.5;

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
        evidence_(frame) {}

  OtherOutputs run() {
    set_aside_row_counters();
    if (counter_ >= 0) after_own_counter();
    const std::optional<Design> design = evident_design(candidates_);
    const bool replicated = design && among_replications(*design);
    if (!design) beyond_a_full_grid();
    vouch_for_inputs(frame_, evidence_, candidates_, response_, replicated, found_);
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

  void doubt(Index j, const std::string& why) { found_.doubts.emplace(j, why); }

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
        doubt(j, "it may just count the rows");
    }
  }

  /// The inputs, `replication` from 0 and the responses, as in simsurf's own files, but in any order of rows.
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
    return fisher_tail(between / above / (within / below), above, below) < Dependence::kSignificance;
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
    std::vector<double> sorted = select(values(j), evidence_.chosen_rows());
    if (!view(sorted).allFinite()) return false;
    std::sort(sorted.begin(), sorted.end());
    const auto n = double(sorted.size());
    const double steps = 1 / double(evidence_.levels(j));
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

  /// Returns whether all the candidates that are left keep their values among the replications.
  bool among_replications(const Design& design) {
    bool all_steady = true, after_output = false;
    for (const Index j : std::vector(candidates_.begin() + Index(design.columns), candidates_.end())) {
      if (design.points.fixes(values(j))) continue;
      const bool were_steady = std::exchange(all_steady, false);
      if (const std::optional<Index> row = j < response_ ? slip(design.points, j) : std::nullopt) {
        doubt(j, fmt::format("at {} it differs among the replications of a point",
                             Path(frame_.place(*row)).filename().string()));
        continue;
      }
      const Partition finer = design.points.refined(values(j));
      const Index levels = frame_.columns[j].distinct(frame_.rows());
      const bool is_factor =
          finer.count == design.points.count * levels && (is_balanced(finer) || finer.count == frame_.rows());
      const bool is_sampled = frame_.rows() >= kFewestToTrustStrata && evidence_.is_stratified(j);
      if (!design.counted && (is_factor || is_sampled || is_swept(design.points, j) || is_screened(j)))
        continue;
      if (design.counted || j > response_ || differs_between(design.points, j) ||
          (design.points.count >= 4 && (hint_of(name(j)) == NameHint::output || !looks_sampled(j)))) {
        set_aside(j, "another response: it varies among the replications of a point");
        all_steady = were_steady;
        // The next factor of an uneven design would vary there too.
        if (!design.counted && !after_output && j < response_ && evidence_.is_setting(j))
          doubt(j, "it has few values, and varies among rows that otherwise repeat");
        after_output = true;
      } else if (design.points.count >= 4 && !evidence_.is_stratified(j)) {
        doubt(j, "it varies among rows that otherwise repeat");
      }
    }
    return all_steady;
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

  const Frame& frame_;
  std::vector<Index> candidates_;
  Index counter_, response_;
  ColumnEvidence evidence_;
  OtherOutputs found_;
};

}  // namespace

bool counts_rows(const Frame::Column& column) {
  const std::vector<double>& values = column.values;
  return !column.is_text() && values.size() > 1 &&
         std::adjacent_find(values.begin(), values.end(), [](double a, double b) { return b != a + 1; }) ==
             values.end();
}

OtherOutputs find_other_outputs(const Frame& frame, const std::vector<Index>& candidates, Index counter,
                                Index response) {
  return Examination(frame, candidates, counter, response).run();
}

}  // namespace simsurf

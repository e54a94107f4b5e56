#include <algorithm>
#include <numeric>

#include <simsurf/metamodels/boosting/boosted_trees.hpp>

namespace simsurf::boosting {
namespace {

/// Each tree sees this share of the rows, which keeps the trees unlike.
constexpr double kShareOfRows = 0.7;
constexpr Index kMostRowsOfTree = 20'000;
constexpr double kMostRowsBeside = 400;

/// Thresholds midway between neighbouring values, at most one for each few rows.
std::vector<double> thresholds_of(std::vector<double> values, Index most) {
  std::sort(values.begin(), values.end());
  std::vector<double> distinct = values, thresholds;
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  if (std::ssize(distinct) <= most + 1) values = distinct;
  const Index count = std::min(most, std::ssize(values) - 1);
  for (Index k = 1; k <= count; ++k) {
    const auto above =
        std::upper_bound(distinct.begin(), distinct.end(), values[k * std::ssize(values) / (count + 1) - 1]);
    if (above != distinct.end()) thresholds.push_back((above[-1] + above[0]) / 2);
  }
  thresholds.erase(std::unique(thresholds.begin(), thresholds.end()), thresholds.end());
  return thresholds;
}

class Grower {
 public:
  Grower(const Table& x, const Vector& weights, const Settings& settings)
      : x_(x),
        weights_(weights),
        settings_(settings),
        width_(x.columns()),
        bins_(x.rows() * width_),
        starts_{0} {
    for (Index j = 0; j < width_; ++j) {
      const auto& cuts =
          thresholds_.emplace_back(thresholds_of(x.column(j), std::clamp<Index>(x.rows() / 4, 31, 255)));
      for (Index i = 0; i < x.rows(); ++i)
        bins_[i * width_ + j] = std::lower_bound(cuts.begin(), cuts.end(), x(i, j)) - cuts.begin();
      starts_.push_back(starts_.back() + std::ssize(cuts) + 1);
    }
  }

  /// Best first: the leaf that gains most is split next.
  void add_tree(std::vector<Index>& rows, const Vector& residuals, Forest& forest) const {
    forest.roots.push_back(std::ssize(forest.nodes));
    forest.nodes.emplace_back();
    std::vector<Leaf> leaves{{forest.roots.back(), rows, histogram(rows, residuals)}};
    find_split(leaves[0]);
    while (std::ssize(leaves) < settings_.leaves) {
      Leaf& leaf = *std::max_element(leaves.begin(), leaves.end(),
                                     [](const Leaf& a, const Leaf& b) { return a.gain < b.gain; });
      if (leaf.gain <= 0) break;
      forest.gains[leaf.input] += leaf.gain;
      const Index left = std::ssize(forest.nodes);
      const double threshold = exact_threshold(leaf, residuals);
      forest.nodes[leaf.node] = {std::int32_t(leaf.input), std::int32_t(left), threshold};
      forest.nodes.resize(left + 2);
      const Index below = std::partition(leaf.rows.begin(), leaf.rows.end(),
                                         [&](Index i) { return x_(i, leaf.input) <= threshold; }) -
                          leaf.rows.begin();
      Leaf smaller{left, leaf.rows.first(below), {}}, larger{left + 1, leaf.rows.subspan(below), {}};
      if (smaller.rows.size() > larger.rows.size()) std::swap(smaller, larger);
      smaller.sums = histogram(smaller.rows, residuals);
      larger.sums = leaf.sums - smaller.sums;
      find_split(smaller);
      find_split(larger);
      leaf = std::move(larger);
      leaves.push_back(std::move(smaller));
    }
    for (const Leaf& leaf : leaves)
      forest.nodes[leaf.node].value = settings_.rate * total(leaf)(0) / total(leaf)(1);
  }

 private:
  /// For each bin: the weighted residuals, the weights and the rows.
  using Sums = Eigen::Array<double, 4, Eigen::Dynamic>;
  struct Leaf {
    Index node;
    std::span<Index> rows;
    Sums sums;
    double gain = 0;
    Index input = 0, bin = 0;
  };

  Eigen::Array4d total(const Leaf& leaf) const { return leaf.sums.leftCols(starts_[1]).rowwise().sum(); }

  Sums histogram(std::span<const Index> rows, const Vector& residuals) const {
    Sums sums = Sums::Zero(4, starts_.back());
    for (const Index i : rows) {
      const Eigen::Array4d own{weights_(i) * residuals(i), weights_(i), 1, 0};
      for (Index j = 0; j < width_; ++j) sums.col(starts_[j] + bins_[i * width_ + j]) += own;
    }
    return sums;
  }

  void find_split(Leaf& leaf) const {
    const Eigen::Array4d all = total(leaf);
    const auto fewest = double(settings_.min_leaf);
    for (Index j = 0; j < width_ && all(2) >= 2 * fewest; ++j) {
      Eigen::Array4d left = Eigen::Array4d::Zero();
      for (Index bin = starts_[j]; bin + 1 < starts_[j + 1]; ++bin) {
        if (leaf.sums(2, bin) == 0) continue;
        left += leaf.sums.col(bin);
        if (all(2) - left(2) < fewest) break;
        const double contrast = square(left(0) * all(1) - all(0) * left(1)),
                     spread = left(1) * (all(1) - left(1)) * all(1);
        if (left(2) >= fewest && spread > 0 && contrast > leaf.gain * spread)
          std::tie(leaf.gain, leaf.input, leaf.bin) = std::tuple(contrast / spread, j, bin - starts_[j]);
      }
    }
  }

  /// Bins place a step only to within a few points. This looks at each point of the two bins beside the
  /// split.
  double exact_threshold(const Leaf& leaf, const Vector& residuals) const {
    const auto sums =
        leaf.sums.middleCols(starts_[leaf.input], starts_[leaf.input + 1] - starts_[leaf.input]);
    Index next = leaf.bin + 1;
    while (sums(2, next) == 0) ++next;
    if (sums(2, leaf.bin) + sums(2, next) > kMostRowsBeside) return thresholds_[leaf.input][leaf.bin];
    std::vector<std::pair<double, Index>> beside;
    for (const Index i : leaf.rows)
      if (const Index bin = bins_[i * width_ + leaf.input]; bin == leaf.bin || bin == next)
        beside.emplace_back(x_(i, leaf.input), i);
    std::sort(beside.begin(), beside.end());

    const Eigen::Array4d all = total(leaf);
    Eigen::Array4d left = sums.leftCols(leaf.bin).rowwise().sum();
    double most = 0, threshold = thresholds_[leaf.input][leaf.bin];
    for (std::size_t k = 0; k + 1 < beside.size(); ++k) {
      const auto [value, i] = beside[k];
      left += Eigen::Array4d{weights_(i) * residuals(i), weights_(i), 1, 0};
      const double middle = std::midpoint(value, beside[k + 1].first);
      if (const double own = gain(left, all); middle < beside[k + 1].first && own > most)
        std::tie(most, threshold) = std::pair(own, middle);
    }
    return threshold;
  }

  double gain(const Eigen::Array4d& left, const Eigen::Array4d& all) const {
    const double spread = left(1) * (all(1) - left(1)) * all(1);
    return std::min(left(2), all(2) - left(2)) >= double(settings_.min_leaf) && spread > 0
               ? square(left(0) * all(1) - all(0) * left(1)) / spread
               : 0;
  }

  const Table& x_;
  const Vector& weights_;
  Settings settings_;
  Index width_;
  std::vector<std::uint8_t> bins_;
  std::vector<Index> starts_;
  std::vector<std::vector<double>> thresholds_;
};

}  // namespace

double Forest::tree_value(Index tree, Point x) const {
  const Node* node = &nodes[roots[tree]];
  while (node->input >= 0) node = &nodes[node->left + (x[node->input] > node->value ? 1 : 0)];
  return node->value;
}

double Forest::operator()(Point x) const {
  double total = level;
  for (Index tree = 0; tree < std::ssize(roots); ++tree) total += tree_value(tree, x);
  return total;
}

Forest boost(const Table& x, const Vector& y, const Vector& weights, const std::vector<Index>& rows,
             const std::vector<Index>& watch, const Settings& settings, Stream stream) {
  const Grower grower(x, weights, settings);
  Forest forest{weights(rows).dot(y(rows)) / weights(rows).sum(), {}, {}, std::vector(x.columns(), 0.0)};
  Vector residuals = y.array() - forest.level;
  const double share = std::min(kShareOfRows, double(kMostRowsOfTree) / double(rows.size()));
  double least = weights(watch).dot(residuals(watch).cwiseAbs2());
  Index best = 0;
  std::vector<Index> some;
  for (Index tree = 0; tree < settings.trees; ++tree) {
    some.clear();
    std::copy_if(rows.begin(), rows.end(), std::back_inserter(some),
                 [&](Index) { return stream.uniform() < share; });
    if (some.empty()) some = rows;
    grower.add_tree(some, residuals, forest);
    for (Index i = 0; i < x.rows(); ++i) residuals(i) -= forest.tree_value(tree, x.row(i));
    const double error = weights(watch).dot(residuals(watch).cwiseAbs2());
    if (watch.empty() || error < least) std::tie(least, best) = std::pair(error, tree + 1);
    if (tree > best + best / 2 + 40) break;
  }
  if (best < std::ssize(forest.roots)) forest.nodes.resize(forest.roots[best]);
  forest.roots.resize(best);
  return forest;
}

}  // namespace simsurf::boosting

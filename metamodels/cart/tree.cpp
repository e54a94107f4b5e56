#include <algorithm>
#include <numeric>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/cart/tree.hpp>

namespace simsurf::cart {
namespace {

/// Each value with its row, in order. Spreading them over equal buckets first leaves little to compare.
std::vector<std::pair<double, std::int32_t>> sorted_with_rows(const Eigen::Ref<const Vector>& values) {
  const Index n = values.size();
  const double least = values.minCoeff(), scale = double(n - 1) / (values.maxCoeff() - least);
  const auto bucket = [&](Index i) {
    return scale > 0 && scale < kInfinity ? std::min(Index((values(i) - least) * scale), n - 1) : 0;
  };
  std::vector<std::int32_t> starts(n + 1, 0);
  for (Index i = 0; i < n; ++i) ++starts[bucket(i)];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<std::pair<double, std::int32_t>> sorted(n);
  for (Index i = n - 1; i >= 0; --i) sorted[--starts[bucket(i)]] = {values(i), std::int32_t(i)};
  for (Index b = 0; b < n; ++b)
    if (starts[b + 1] > starts[b] + 1) std::sort(sorted.begin() + starts[b], sorted.begin() + starts[b + 1]);
  return sorted;
}

}  // namespace

class Grower::Growth {
 public:
  Growth(const Grower& grower, const Limits& limits, std::span<const Index> left_out)
      : grower_(grower), limits_(limits), sorted_(grower.sorted_), marked_(grower.y_.size(), 0) {
    for (const Index i : left_out) marked_[i] = 1;
    for (std::vector<Entry>& column : sorted_)
      std::erase_if(column, [&](const Entry& entry) { return marked_[entry.point] != 0; });
    const double centre = grower.y_.mean();
    for (Index i = 0; i < grower.y_.size(); ++i)
      moments_.push_back({grower.weights_(i), grower.weights_(i) * (grower.y_(i) - centre)});
  }

  Tree run() {
    std::vector<Branch> open = split(0, std::ssize(sorted_[0]), 0);
    // Children are stored after their parent, and cannot outlive it.
    for (const Branch& branch : open) tree_[branch.node].worth = branch.price();
    for (const Node& node : tree_)
      if (node.input >= 0)
        for (const Index child : {node.left, node.right})
          tree_[child].worth = std::min(tree_[child].worth, node.worth);
    return std::move(tree_);
  }

 private:
  struct Moments {
    double weight, total;
  };
  /// Splits that are pruned together: the weakest links of Breiman et al. (1984).
  struct Branch {
    Index node;
    double gain, splits;
    double price() const { return gain / splits; }
  };
  struct Cut {
    double score = 0;
    Index place = 0;  // of the first point on the right
  };

  Cut best_cut(const std::vector<Entry>& column, Index begin, Index end, Moments all) const {
    Cut best;
    Moments left{0, 0};
    const double mean = all.total / all.weight;
    for (Index k = begin; k < end - limits_.least_in_leaf; ++k) {
      left.weight += moments_[column[k].point].weight;
      left.total += moments_[column[k].point].total;
      const double excess = square(left.total - mean * left.weight),
                   spread = left.weight * (all.weight - left.weight);
      if (excess > best.score * spread && k + 1 - begin >= limits_.least_in_leaf &&
          column[k].rank != column[k + 1].rank)
        best = {excess / spread, k + 1};
    }
    best.score *= all.weight;
    return best;
  }

  void for_inputs(Index size, const std::function<void(Index)>& body) const {
    if (size > 4000) return parallel_for(std::ssize(sorted_), body);
    for (Index j = 0; j < std::ssize(sorted_); ++j) body(j);
  }

  /// Returns the subtree's branches, cheapest first.
  std::vector<Branch> split(Index begin, Index end, Index depth) {
    const Index node = std::ssize(tree_);
    Moments all{0, 0};
    double value = 0, squares = 0;
    const auto members = std::span(sorted_[0]).subspan(begin, end - begin);
    for (const Entry& entry : members) {
      all = {all.weight + moments_[entry.point].weight, all.total + moments_[entry.point].total};
      value += moments_[entry.point].weight * grower_.y_(entry.point);
    }
    value /= all.weight;
    for (const Entry& entry : members)
      squares += moments_[entry.point].weight * square(grower_.y_(entry.point) - value);
    if (node == 0) total_squares_ = squares;
    tree_.push_back({value});
    if (end - begin < limits_.least_to_split || depth == limits_.deepest ||
        squares <= limits_.least_worth * total_squares_ || squares <= 1e-28 * all.weight * square(value))
      return {};

    std::vector<Cut> cuts(sorted_.size());
    for_inputs(end - begin, [&](Index j) { cuts[j] = best_cut(sorted_[j], begin, end, all); });
    const Index input = std::max_element(cuts.begin(), cuts.end(),
                                         [](const Cut& a, const Cut& b) { return a.score < b.score; }) -
                        cuts.begin();
    const auto [gain, place] = cuts[input];
    if (place == 0) return {};
    const std::vector<Entry>& chosen = sorted_[input];
    const double below = grower_.points_(chosen[place - 1].point, input),
                 above = grower_.points_(chosen[place].point, input);
    tree_[node] = {
        value, std::max((below + above) / 2, std::nextafter(below, above)), kInfinity, input, node + 1, 0};
    for (Index k = begin; k < end; ++k) marked_[chosen[k].point] = k < place ? 1 : 0;
    for_inputs(end - begin, [&](Index j) { partition(sorted_[j], begin, end); });

    const std::vector<Branch> left = split(begin, place, depth + 1);
    tree_[node].right = std::ssize(tree_);
    const std::vector<Branch> right = split(place, end, depth + 1);
    std::vector<Branch> branches(left.size() + right.size());
    std::merge(left.begin(), left.end(), right.begin(), right.end(), branches.begin(),
               [](const Branch& a, const Branch& b) { return a.price() < b.price(); });
    // Whatever below is worth more than this split falls only with it.
    Branch own{node, gain / total_squares_, 1};
    for (; !branches.empty() && branches.back().price() >= own.price(); branches.pop_back())
      own = {node, own.gain + branches.back().gain, own.splits + branches.back().splits};
    branches.push_back(own);
    return branches;
  }

  /// Stable, and without a branch: the side is as good as random.
  void partition(std::vector<Entry>& column, Index begin, Index end) const {
    thread_local std::vector<Entry> spare;
    spare.resize(std::max(std::ssize(spare), end - begin));
    Index lefts = begin, rights = 0;
    for (Index k = begin; k < end; ++k) {
      const Entry entry = column[lefts] = spare[rights] = column[k];
      lefts += marked_[entry.point];
      rights += 1 - marked_[entry.point];
    }
    std::copy_n(spare.begin(), rights, column.begin() + lefts);
  }

  const Grower& grower_;
  Limits limits_;
  std::vector<std::vector<Entry>> sorted_;
  std::vector<std::uint8_t> marked_;
  std::vector<Moments> moments_;
  double total_squares_ = 0;
  Tree tree_;
};

Grower::Grower(Matrix points, Vector y, Vector weights)
    : points_(std::move(points)), y_(std::move(y)), weights_(std::move(weights)), sorted_(points_.cols()) {
  parallel_for(points_.cols(), [&](Index j) {
    const std::vector<std::pair<double, std::int32_t>> column = sorted_with_rows(points_.col(j));
    sorted_[j].reserve(column.size());
    std::int32_t rank = 0;
    for (std::size_t k = 0; k < column.size(); ++k)
      sorted_[j].push_back(
          {column[k].second, rank += k > 0 && column[k].first != column[k - 1].first ? 1 : 0});
  });
}

Tree Grower::grow(const Limits& limits, std::span<const Index> left_out) const {
  return Growth(*this, limits, left_out).run();
}

}  // namespace simsurf::cart

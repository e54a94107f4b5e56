#include <algorithm>

#include <simsurf/metamodels/cart/tree.hpp>
#include <simsurf/metamodels/folds.hpp>
#include <simsurf/metamodels/metamodel.hpp>
#include <simsurf/metamodels/noise/variance_evidence.hpp>

namespace simsurf::cart {
namespace {

class TreeSurface : public Surface {
 public:
  TreeSurface(Tree tree, double price) : tree_(std::move(tree)), price_(price) {}

  std::vector<double> mean(const Table& x) const override {
    std::vector<double> values(x.rows());
    for (Index i = 0; i < x.rows(); ++i) values[i] = tree_value(tree_, x.row(i), price_);
    return values;
  }

  Summary summary() const override {
    const auto splits = std::count_if(
        tree_.begin(), tree_.end(), [&](const Node& node) { return node.input >= 0 && node.worth > price_; });
    return {{{"leaves", double(splits + 1)}, {"cp", price_}}, {}, {}};
  }

  Archive state() const override {
    Table nodes(0, 6);
    for (const Node& node : tree_)
      nodes.append(std::vector{node.value, node.threshold, node.worth, double(node.input), double(node.left),
                               double(node.right)});
    Archive archive;
    archive.put("nodes", nodes);
    archive.put("cp", price_);
    return archive;
  }

 private:
  Tree tree_;
  double price_;
};

class Cart : public Metamodel {
 public:
  explicit Cart(Options options) : options_(std::move(options)) {}

  SurfacePtr fit(const Observations& data, const FitContext& context) const override {
    const Grower grower(view(data.points->table()), view(data.mean), replication_counts(data));
    Limits limits{options_.integer("min_split"), options_.integer("min_leaf"), options_.integer("max_depth"),
                  0};
    limits.least_worth =
        options_.has("cp") ? options_.number("cp") : choose_price(grower, limits, data, context);
    return std::make_shared<TreeSurface>(grower.grow(limits), limits.least_worth);
  }

  SurfacePtr restore(const Observations& data, const FitContext& /*context*/,
                     const Archive& state) const override {
    const Table nodes = state.table("nodes");
    Tree tree;
    require_consistent(nodes.rows() > 0 && nodes.columns() == 6, "nodes");
    for (Index i = 0; i < nodes.rows(); ++i) {
      const Index input = stored_index(nodes(i, 3), -1, data.dimension()),
                  first_child = input < 0 ? 0 : i + 1;
      tree.push_back({nodes(i, 0), nodes(i, 1), nodes(i, 2), input,
                      stored_index(nodes(i, 4), first_child, nodes.rows()),
                      stored_index(nodes(i, 5), first_child, nodes.rows())});
    }
    return std::make_shared<TreeSurface>(std::move(tree), state.number("cp"));
  }

  Index fewest_points(Index /*dimension*/) const override { return 2; }
  double memory(const Problem& problem) const override {
    return 32 * problem.cells() + 200 * double(problem.points);
  }
  double cost(const Problem& problem) const override {
    return 150 * problem.cells() * std::log2(double(problem.points + 1)) *
           double(options_.has("cp") ? 1 : 1 + folds_used(problem));
  }

 private:
  /// Large data pins the price down without every fold.
  Index folds_used(const Problem& problem) const {
    return std::min({options_.integer("folds"), problem.points, 1 + 100'000 / problem.points});
  }

  double choose_price(const Grower& grower, const Limits& limits, const Observations& data,
                      const FitContext& context) const {
    const Array prices = Array::LinSpaced(100, 0, std::log(1e-9)).exp();
    Array errors = Array::Zero(prices.size());
    std::vector<Fold> folds =
        make_folds(data.size(), std::min(options_.integer("folds"), data.size()), context.stream());
    folds.resize(folds_used({data.size(), data.dimension()}));
    for (const Fold& fold : folds) {
      const Tree tree = grower.grow(limits, fold.held_out);
      for (const Index i : fold.held_out)
        for (Index k = 0; k < prices.size(); ++k)
          errors(k) += double(data.replications[i]) *
                       square(tree_value(tree, grower.points().row(i), prices(k)) - data.mean[i]);
    }
    return prices(std::min_element(errors.begin(), errors.end()) - errors.begin());
  }

  Options options_;
};

const Registration<Cart> cart_entry{
    {"cart",
     "A regression tree with cost-complexity pruning (Breiman et al. 1984).",
     {Option::number(
          "cp", "",
          "The price of a leaf, as a share of the total sum of squares (default: by cross-validation).")
          .range(0, 1),
      Option::integer("min_split", "20", "The fewest points in a node that is split.").range(2),
      Option::integer("min_leaf", "7", "The fewest points in a leaf.").range(1, 1e9),
      Option::integer("max_depth", "30", "The longest path from the root.").range(0, 100),
      Option::integer("folds", "10", "For choosing cp.").range(2, 100)},
     true}};

}  // namespace
}  // namespace simsurf::cart

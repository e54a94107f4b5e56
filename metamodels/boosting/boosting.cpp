#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/boosting/boosted_trees.hpp>
#include <simsurf/metamodels/folds.hpp>
#include <simsurf/metamodels/metamodel.hpp>
#include <simsurf/metamodels/noise/variance_evidence.hpp>

namespace simsurf::boosting {
namespace {

class BoostedSurface : public Surface {
 public:
  explicit BoostedSurface(Forest forest) : forest_(std::move(forest)) {}

  std::vector<double> mean(const Table& x) const override {
    std::vector<double> values(x.rows(), forest_.level);
    parallel_blocks(x.rows(), 256, [&](Index begin, Index end) {
      for (Index tree = 0; tree < std::ssize(forest_.roots); ++tree)
        for (Index i = begin; i < end; ++i) values[i] += forest_.tree_value(tree, x.row(i));
    });
    return values;
  }

  Summary summary() const override { return {{{"trees", double(forest_.roots.size())}}, {}, {}}; }

  Archive state() const override {
    Table nodes(0, 3);
    for (const Node& node : forest_.nodes)
      nodes.append(std::vector{double(node.input), double(node.left), node.value});
    Archive archive;
    archive.put("level", forest_.level);
    archive.put("nodes", nodes);
    archive.put("roots", forest_.roots);
    return archive;
  }

 private:
  Forest forest_;
};

class Boosting : public Metamodel {
 public:
  explicit Boosting(const Options& options)
      : settings_{options.integer("trees"), options.integer("leaves"), options.integer("min_leaf"),
                  options.number("rate")} {}

  SurfacePtr fit(const Observations& data, const FitContext& context) const override {
    const Table x = data.points->table();
    const Vector y = view(data.mean), weights = replication_counts(data);
    const Fold trial = make_folds(data.size(), 5, context.stream(0))[0];
    Settings settings = settings_;
    const Index enough =
        std::ssize(boost(x, y, weights, trial.training, trial.held_out, settings, context.stream(1)).roots);
    // More data bears more trees, and too many harm less than too few.
    settings.trees = std::min(settings.trees, enough + enough / 2 + 5);
    return std::make_shared<BoostedSurface>(
        boost(x, y, weights, indices(data.size()), {}, settings, context.stream(1)));
  }

  SurfacePtr restore(const Observations& data, const FitContext& /*context*/,
                     const Archive& state) const override {
    const Table nodes = state.table("nodes");
    Forest forest{state.number("level"), {}, state.integers("roots", nodes.rows()), {}};
    for (Index i = 0; i < nodes.rows(); ++i) {
      require_consistent(nodes.columns() == 3, "nodes");
      const Index input = stored_index(nodes(i, 0), -1, data.dimension());
      const Index left = input < 0 ? 0 : stored_index(nodes(i, 1), i + 1, nodes.rows() - 1);
      forest.nodes.push_back({std::int32_t(input), std::int32_t(left), nodes(i, 2)});
    }
    return std::make_shared<BoostedSurface>(std::move(forest));
  }

  Index fewest_points(Index /*dimension*/) const override { return 5; }
  double memory(const Problem& problem) const override {
    return 24 * problem.cells() + 64 * double(problem.points);
  }
  double cost(const Problem& problem) const override {
    const auto n = double(problem.points);
    return double(settings_.trees) * (200 * std::min(n, 3e4) * double(problem.dimension + 4) + 400 * n);
  }

 private:
  Settings settings_;
};

const Registration<Boosting> boosting_entry{
    {"boosting",
     "A sum of many small trees, for steps and for tables of unlike inputs.",
     {Option::integer("trees", "1500", "The most trees; held-out points decide how many are kept.")
          .range(1, 1e5),
      Option::integer("leaves", "8", "In each tree.").range(2, 1024),
      Option::integer("min_leaf", "4", "The fewest points in a leaf.").range(1, 1e9),
      Option::number("rate", "0.05", "The share of each tree that is added.").positive(1)}}};

}  // namespace
}  // namespace simsurf::boosting

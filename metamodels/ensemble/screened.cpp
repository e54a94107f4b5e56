#include <algorithm>

#include <simsurf/metamodels/boosting/boosted_trees.hpp>
#include <simsurf/metamodels/metamodel.hpp>
#include <simsurf/metamodels/noise/variance_evidence.hpp>

namespace simsurf {
namespace {

constexpr Index kMostScreeningPoints = 4000;

/// The inputs that boosted trees use more than they do shuffled copies, which can carry nothing; then the
/// next best few, since a weak input may only just miss.
std::vector<Index> telling_inputs(const Observations& all, const FitContext& context) {
  const Observations data = all.select(sample(all.size(), kMostScreeningPoints, context.stream(11)));
  const Index n = data.size(), d = data.dimension(), copies = std::min<Index>(d, 12);
  const Table points = data.points->table();
  Table x(n, d + copies);
  Stream stream = context.stream(12);
  const std::vector<Index> order = permutation(n, stream), copied = sample(d, copies, stream);
  for (Index i = 0; i < n; ++i)
    for (Index j = 0; j < x.columns(); ++j) x(i, j) = j < d ? points(i, j) : points(order[i], copied[j - d]);
  const std::vector<double> gains = boosting::boost(x, view(data.mean), replication_counts(data), indices(n),
                                                    {}, {.trees = 200, .leaves = 8}, stream)
                                        .gains;
  const double chance = *std::max_element(gains.begin() + d, gains.end());
  std::vector<Index> ranked = indices(d);
  std::stable_sort(ranked.begin(), ranked.end(), [&](Index a, Index b) { return gains[a] > gains[b]; });
  const Index clear =
      std::count_if(gains.begin(), gains.begin() + d, [&](double gain) { return gain > 1.5 * chance; });
  ranked.resize(std::min({d, clear + std::clamp<Index>(d / 8, 1, 6), std::max<Index>(n / 5, 1)}));
  // A category is kept or dropped whole.
  std::vector<Index> kept = indices(d);
  std::erase_if(kept, [&](Index j) {
    const Index category = data.domain.inputs[j].category;
    return std::none_of(ranked.begin(), ranked.end(), [&](Index k) {
      return k == j || (category >= 0 && data.domain.inputs[k].category == category);
    });
  });
  return kept;
}

Observations restricted(const Observations& data, const std::vector<Index>& inputs) {
  Observations result = data;
  result.domain = {select(data.domain.inputs, inputs)};
  result.points = std::make_shared<Points>(data.points->table().select_columns(inputs));
  for (PointDetail& detail : result.details) detail = {std::move(detail.values), {}, {}, {}, {}};
  return result;
}

class ScreenedSurface : public Surface {
 public:
  ScreenedSurface(const Domain& domain, std::vector<Index> inputs, SurfacePtr surface)
      : inputs_(std::move(inputs)), names_(select(domain.names(), inputs_)), surface_(std::move(surface)) {}

  std::vector<double> mean(const Table& x) const override {
    return surface_->mean(x.select_columns(inputs_));
  }
  Prediction predict(const Table& x) const override { return surface_->predict(x.select_columns(inputs_)); }
  std::optional<Table> covariance(const Table& a, const Table& b) const override {
    return surface_->covariance(a.select_columns(inputs_), b.select_columns(inputs_));
  }
  Summary summary() const override {
    Summary summary = surface_->summary();
    summary.notes.insert(summary.notes.begin(), "screening kept the inputs " + join(names_));
    return summary;
  }
  Archive state() const override {
    Archive archive;
    archive.put("inputs", inputs_);
    archive.put("state", surface_->state());
    return archive;
  }

 private:
  std::vector<Index> inputs_;
  Strings names_;
  SurfacePtr surface_;
};

class Screened : public Metamodel {
 public:
  explicit Screened(const Options& options)
      : model_(plain_metamodel(options.has("model") ? options.value("model") : Value::scalar("kriging"))) {}

  SurfacePtr fit(const Observations& data, const FitContext& context) const override {
    const std::vector<Index> inputs = telling_inputs(data, context);
    const Observations fewer = restricted(data, inputs);
    check_problem(model_, Problem::of(fewer));
    return std::make_shared<ScreenedSurface>(data.domain, inputs, model_->fit(fewer, context));
  }

  SurfacePtr restore(const Observations& data, const FitContext& context,
                     const Archive& state) const override {
    const std::vector<Index> inputs = state.integers("inputs", data.dimension());
    require_consistent(!inputs.empty(), "inputs");
    return std::make_shared<ScreenedSurface>(
        data.domain, inputs, model_->restore(restricted(data, inputs), context, state.nested("state")));
  }

  int revision() const override { return 2; }
  Index fewest_points(Index /*dimension*/) const override { return 15; }
  double memory(const Problem& problem) const override {
    return 32 * problem.cells() + model_->memory(problem);
  }
  double cost(const Problem& problem) const override {
    return 4e4 * double(std::min(problem.points, kMostScreeningPoints) * problem.dimension) +
           model_->cost({problem.points, std::min<Index>(problem.dimension, 12)});
  }

 private:
  Component<Metamodel> model_;
};

const Registration<Screened> screened_entry{
    {"screened",
     "Finds the few inputs that matter among many, and fits another metamodel to those.",
     {Option::tree("model", "The metamodel (default kriging).")}}};

}  // namespace
}  // namespace simsurf

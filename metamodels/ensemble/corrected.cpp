#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/metamodels/metamodel.hpp>

namespace simsurf {
namespace {

Observations residuals_of(const Surface& base, const Observations& data) {
  Observations residuals = data;
  const std::vector<double> fitted = base.mean(data.points->table());
  view(residuals.mean, 0, data.size()) -= view(fitted);
  for (Index i = 0; i < std::ssize(residuals.details); ++i) {
    std::vector<double> values = std::move(residuals.details[i].values);
    for (double& value : values) value -= fitted[i];
    residuals.details[i] = {std::move(values), {}, {}, {}, {}};
  }
  return residuals;
}

class CorrectedSurface : public Surface {
 public:
  CorrectedSurface(SurfacePtr base, SurfacePtr correction)
      : base_(std::move(base)), correction_(std::move(correction)) {}

  std::vector<double> mean(const Table& x) const override {
    return to_std(view(base_->mean(x)) + view(correction_->mean(x)));
  }

  Prediction predict(const Table& x) const override {
    const Prediction base = base_->predict(x);
    Prediction result = correction_->predict(x);
    view(result.mean, 0, x.rows()) += view(base.mean);
    // The correction cannot see the part of the base's error that was fitted to the same noise.
    if (!base.sd.empty() && !result.sd.empty()) result.sd = to_std(view(result.sd).cwiseMax(view(base.sd)));
    if (result.sd.empty()) result = {result.mean, base.sd, base.noise_sd, result.extra, result.warnings};
    return result;
  }

  Summary summary() const override {
    Summary summary;
    summary.include("base", base_->summary());
    summary.include("correction", correction_->summary());
    return summary;
  }

  Archive state() const override {
    Archive archive;
    archive.put("base", base_->state());
    archive.put("correction", correction_->state());
    return archive;
  }

 private:
  SurfacePtr base_, correction_;
};

class Corrected : public Metamodel {
 public:
  explicit Corrected(const Options& options)
      : base_(part(options, "base", "additive")), correction_(part(options, "correction", "kriging")) {}

  SurfacePtr fit(const Observations& data, const FitContext& context) const override {
    const SurfacePtr base = base_->fit(data, context);
    return std::make_shared<CorrectedSurface>(base, correction_->fit(residuals_of(*base, data), context));
  }

  SurfacePtr restore(const Observations& data, const FitContext& context,
                     const Archive& state) const override {
    const SurfacePtr base = base_->restore(data, context, state.nested("base"));
    return std::make_shared<CorrectedSurface>(
        base, correction_->restore(residuals_of(*base, data), context, state.nested("correction")));
  }

  int revision() const override { return 2; }
  Index fewest_points(Index dimension) const override {
    return std::max(base_->fewest_points(dimension), correction_->fewest_points(dimension));
  }
  void check(const Problem& problem) const override {
    base_->check(problem);
    correction_->check(problem);
  }
  double memory(const Problem& problem) const override {
    return base_->memory(problem) + correction_->memory(problem);
  }
  double cost(const Problem& problem) const override {
    return base_->cost(problem) + correction_->cost(problem);
  }

 private:
  static Component<Metamodel> part(const Options& options, const std::string& key,
                                   const std::string& otherwise) {
    return plain_metamodel(options.has(key) ? options.value(key) : Value::scalar(otherwise));
  }

  Component<Metamodel> base_, correction_;
};

const Registration<Corrected> corrected_entry{
    {"corrected",
     "A global fit, plus a second metamodel of its residuals.",
     {Option::tree("base", "The global metamodel (default additive)."),
      Option::tree("correction", "The metamodel of the residuals (default kriging).")}}};

}  // namespace
}  // namespace simsurf

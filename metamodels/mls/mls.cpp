#include <algorithm>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/mls/curvature.hpp>
#include <simsurf/metamodels/mls/mls_surface.hpp>
#include <simsurf/metamodels/without_default.hpp>

namespace simsurf::mls {
namespace {

/// A surface's second derivatives at points of the unit cube. The step is wide, as a window is.
Table second_differences(const Surface& surface, const Domain& domain, const Table& unit) {
  constexpr double kStep = 0.1;
  const Index d = unit.columns();
  Table result(unit.rows(), d);
  parallel_for(unit.rows(), [&](Index i) {
    RowMatrix stencil = view(unit).row(i).replicate(3 * d, 1);
    for (Index j = 0; j < d; ++j)
      stencil.col(j).segment(3 * j, 3) =
          Eigen::Array3d(-kStep, 0, kStep) + std::clamp(unit(i, j), kStep, 1 - kStep);
    const std::vector<double> values = surface.mean(domain.from_unit(to_table(stencil)));
    for (Index j = 0; j < d; ++j)
      result(i, j) = (values[3 * j] - 2 * values[3 * j + 1] + values[3 * j + 2]) / square(kStep);
  });
  return result;
}

std::vector<Option> shared_options(std::vector<Option> own = {}) {
  own.insert(
      own.end(),
      {Option::choice("variant", {"2016", "2012"}, "The paper whose constants are the defaults."),
       without_default(Option::choice(
           "constants", {"guarded", "paper"},
           "paper takes the text as it stands: delta is 5d (2012: 3d), and stepwise terms are not tested.")),
       Option::integer("delta", "",
                       "Points that a window must hold beyond d + 1. Default: 5 (2012: 3) for each slope and "
                       "each stepwise term allowed.")
           .range(1, 1e9),
       Option::integer("mass_upper", "2000", "The most points in a window, unless delta asks for more.")
           .range(1, 1e9),
       Option::integer("variance_neighbours", "",
                       "Neighbours that estimate the variance. Default: 5d (2012: 15).")
           .range(1, 1e9),
       Option::flag("stepwise", true, "Add second-order terms to the local plane."),
       Option::integer("max_terms", "", "The most terms that stepwise adds (default d).").range(1, 1000),
       Option::number("threshold", "0.2", "The least absolute correlation of a new term with the residuals.")
           .range(0, 1),
       Option::number("significance", "0.05",
                      "The chance that a step adds a term to pure noise; 1 leaves little but the threshold.")
           .positive(1),
       Option::choice("cap", {"none", "theorem2", "theorem3", "theorem4"},
                      "The cap f_n on a window's sides, by the 2016 paper's theorem."),
       Option::number("cap_mass", "", "The constant M of the cap (default: twice the least window).")
           .positive(),
       Option::choice("density", {"auto", "uniform", "local"},
                      "The design's density; auto estimates it unless the design is known to be uniform."),
       Option::flag("error_bound", false,
                    "Also give the root of Theorem 1's bound on the mean squared error."),
       Option::number(
           "curvature_bound", "",
           "For error_bound: a bound on every second derivative in the unit cube. Default: local estimates.")
           .range(0)});
  return own;
}

class Mls : public Metamodel {
 public:
  explicit Mls(Options options) : options_(std::move(options)) {}

  SurfacePtr fit(const Observations& data, const FitContext& context) const override {
    return surface(data, uses_pilot() ? Metamodel::registry().make("additive")->fit(data, context) : nullptr);
  }

  SurfacePtr restore(const Observations& data, const FitContext& context,
                     const Archive& state) const override {
    return surface(
        data, uses_pilot() ? Metamodel::registry().make("additive")->restore(data, context, state) : nullptr);
  }

  double cost(const Problem& problem) const override {
    return uses_pilot() ? Metamodel::registry().make("additive")->cost(problem) : Metamodel::cost(problem);
  }

  Index fewest_points(Index dimension) const override { return 3 * dimension + 2; }
  double memory(const Problem& problem) const override {
    return (uses_pilot() ? 25 : 9) * problem.cells() + 3000 * square(double(problem.dimension));
  }

 protected:
  Settings settings(const Observations& data) const {
    const Index n = data.size(), d = data.dimension();
    const bool older = options_.text("variant") == "2012";
    const bool as_printed = options_.has("constants") && options_.text("constants") == "paper";
    Settings result;
    if (options_.flag("stepwise"))
      result.stepwise = {options_.integer_or("max_terms", d), options_.number("threshold"),
                         as_printed ? 1 : options_.number("significance")};
    result.least_mass = double(
        d + 1 +
        options_.integer_or("delta", (older ? 3 : 5) * (d + (as_printed ? 0 : result.stepwise.most_terms))));
    result.most_mass = std::max(options_.number("mass_upper"), result.least_mass);
    result.variance_neighbours = std::min(n, options_.integer_or("variance_neighbours", older ? 15 : 5 * d));
    result.neighbour_grid = neighbour_grid(n, d, older ? 25 : 20);
    if (options_.text("cap") != "none")
      result.cap_mass = options_.number_or("cap_mass", 2 * result.least_mass);
    result.cap_exponent = 1 / double(options_.text("cap") == "theorem3" ? d + 1 : d);
    result.estimate_density =
        options_.text("density") == "local" || (options_.text("density") == "auto" && !data.uniform);
    result.report_bound = options_.flag("error_bound");
    result.curvature_bound = options_.number_or("curvature_bound", kMissing);
    return result;
  }

 private:
  bool uses_pilot() const { return options_.has("derivatives") && options_.text("derivatives") == "pilot"; }

  SurfacePtr surface(const Observations& data, const SurfacePtr& pilot) const {
    Settings chosen = settings(data);
    chosen.pilot = pilot;
    if (pilot)
      chosen.second_derivatives = [pilot, domain = data.domain](const Table& unit) {
        return second_differences(*pilot, domain, unit);
      };
    return std::make_shared<MlsSurface>(data, std::move(chosen));
  }

  Options options_;
};

class MlsWithTrueDerivatives : public Mls {
 public:
  using Mls::Mls;

  Needs needs() const override { return {.second_derivatives = true}; }

  SurfacePtr fit(const Observations& data, const FitContext& context) const override {
    Settings chosen = settings(data);
    chosen.second_derivatives = [domain = data.domain,
                                 exact = context.second_derivatives](const Table& unit) {
      Table result = domain.from_unit(unit);
      for (Index i = 0; i < result.rows(); ++i) {
        const std::vector<double> natural = exact(result.row(i));
        for (Index j = 0; j < result.columns(); ++j)
          result(i, j) = natural[j] * square(domain.inputs[j].width());
      }
      return result;
    };
    return std::make_shared<MlsSurface>(data, std::move(chosen));
  }
};

const Registration<Mls> estimated{
    {"mls", "Moving least squares with a bandwidth for each input (Salemi, Nelson and Staum 2016).",
     shared_options({Option::choice("derivatives", {"local", "pilot"},
                                    "Second derivatives from a cubic through the nearest neighbours, as in "
                                    "the papers, or from a global additive fit.")}),
     true}};
const Registration<MlsWithTrueDerivatives> exact{
    {"mls-deriv", "Moving least squares, given the simulator's true second derivatives.", shared_options()}};

}  // namespace
}  // namespace simsurf::mls

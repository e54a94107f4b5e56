#include <algorithm>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/convex/cutting_planes.hpp>
#include <simsurf/metamodels/convex/envelope.hpp>
#include <simsurf/metamodels/metamodel.hpp>
#include <simsurf/metamodels/noise/additive_variance.hpp>

namespace simsurf::convex {
namespace {

/// The interior-point method factors an n by n matrix at every step, but reaches finer tolerances.
constexpr Index kMostForInteriorPoint = 1000, kMostForFineTolerance = 5000;
constexpr double kFineTolerance = 1e-6;

/// The response is centre + scale * the convex function; a negative scale makes it concave.
class ConvexSurface : public Surface {
 public:
  ConvexSurface(const Observations& data, Archive state)
      : domain_(data.domain),
        points_(view(data.unit_points())),
        state_(std::move(state)),
        centre_(state_.number("centre")),
        scale_(state_.number("scale")),
        values_(view(state_.numbers("values", data.size()))),
        slopes_(view(state_.table("slopes"))),
        intercepts_(values_ - slopes_.cwiseProduct(points_).rowwise().sum()) {}

  std::vector<double> mean(const Table& x) const override { return predict(x).mean; }

  Prediction predict(const Table& x) const override {
    const Table unit = domain_.to_unit(x);
    std::vector<double> means(x.rows()), outside(x.rows());
    parallel_for(x.rows(), [&](Index q) {
      const std::optional<double> inside = lower_envelope(points_, values_, view(unit.row(q)));
      outside[q] = inside ? 0 : 1;
      means[q] =
          centre_ + scale_ * (inside ? *inside : (intercepts_ + slopes_ * view(unit.row(q))).maxCoeff());
    });
    Prediction prediction{means, {}, {}, {{"outside_hull", outside}}, {}};
    if (!view(outside).isZero(0))
      prediction.warnings.emplace_back(
          "some points are outside the convex hull of the data (see outside_hull); the fitted hyperplanes "
          "are extended there");
    return prediction;
  }

  Summary summary() const override { return Summary::from_archive(state_.nested("summary")); }
  Archive state() const override { return state_; }

 private:
  Domain domain_;
  Matrix points_;
  Archive state_;
  double centre_, scale_;
  Vector values_;
  Matrix slopes_;
  Vector intercepts_;
};

class Convex : public Metamodel {
 public:
  explicit Convex(const Options& options) : options_(options) {
    const std::map<std::string, double> meanings{
        {"false", 0}, {"none", 0}, {"no", 0}, {"true", 1}, {"yes", 1}, {"increasing", 1}, {"decreasing", -1}};
    for (const std::string& word : options.texts("monotone")) {
      if (!meanings.contains(fold_name(word)))
        options.where("monotone")
            .fail("'monotone' cannot be '{}'; {}", word,
                  suggestion(word, {"increasing", "decreasing", "none"}));
      directions_.push_back(meanings.at(fold_name(word)));
    }
  }

  SurfacePtr fit(const Observations& data, const FitContext& /*context*/) const override {
    auto [centre, scale] = response_scale(data);
    if (options_.flag("concave")) scale = -scale;
    const Index d = data.dimension();
    Program program{view(data.unit_points()),
                    (view(data.mean).array() - centre) / scale,
                    weights(data),
                    Vector::Constant(d, -kInfinity),
                    Vector::Constant(d, kInfinity),
                    tolerance(data.size()),
                    options_.integer("max_iterations")};
    const std::vector<double> limits = options_.numbers("lipschitz", d);
    for (Index j = 0; j < d; ++j) {
      if (!limits.empty())
        program.lowest_slope(j) =
            -(program.highest_slope(j) = limits[j] * data.domain.inputs[j].width() / std::abs(scale));
      const double direction = scale * directions_[directions_.size() > 1 ? j : 0];
      if (direction != 0) (direction > 0 ? program.lowest_slope : program.highest_slope)(j) = 0;
    }
    const Solution solution = is_dense(data.size()) ? solve(program) : solve_by_cutting_planes(program);
    Summary summary;
    summary.parameters = {
        {"residual rmse",
         std::abs(scale) *
             std::sqrt(program.weights.dot((solution.values - program.y).cwiseAbs2()) / double(data.size()))},
        {"iterations", double(solution.iterations)},
        {"constraints generated", double(solution.constraints)},
        {"relative violation", solution.violation},
        {"dual residual", solution.dual_residual},
        {"duality gap", solution.gap}};
    if (!solution.converged)
      summary.warnings.push_back(
          fmt::format("not converged after {} iterations: relative violation {:.2g}, dual residual {:.2g}, "
                      "duality gap {:.2g}; raise max_iterations or tolerance",
                      solution.iterations, solution.violation, solution.dual_residual, solution.gap));
    Archive state;
    state.put("centre", centre);
    state.put("scale", scale);
    state.put("values", as_point(solution.values));
    state.put("slopes", to_table(solution.slopes));
    state.put("summary", summary.archive());
    return std::make_shared<ConvexSurface>(data, std::move(state));
  }

  SurfacePtr restore(const Observations& data, const FitContext& /*context*/,
                     const Archive& state) const override {
    const Table slopes = state.table("slopes");
    require_consistent(slopes.rows() == data.size() && slopes.columns() == data.dimension(), "slopes");
    // Clp aborts on a huge cost, and standardised values are never huge.
    require_consistent((view(state.numbers("values")).array().abs() < 1e20).all(), "values");
    return std::make_shared<ConvexSurface>(data, state);
  }

  void check(const Problem& problem) const override {
    options_.numbers("lipschitz", problem.dimension);
    if (directions_.size() != 1 && std::ssize(directions_) != problem.dimension)
      options_.where("monotone")
          .fail("'monotone' has {} values; give {}, or one for all", directions_.size(), problem.dimension);
  }

  int revision() const override { return 3; }
  Index fewest_points(Index dimension) const override { return dimension + 2; }
  double memory(const Problem& problem) const override {
    return (is_dense(problem.points) ? 9 * square(double(problem.points)) : 0) +
           200 * problem.cells() * double(problem.dimension + 8);
  }
  double cost(const Problem& problem) const override {
    const auto n = double(problem.points);
    return 1e6 * problem.cells() * double(problem.dimension + 8) *
               (is_dense(problem.points) ? 1 : std::sqrt(n / kMostForInteriorPoint) / 2) +
           (is_dense(problem.points) ? 30 * std::pow(n, 3) : 0);
  }

 private:
  double tolerance(Index points) const {
    return options_.number_or("tolerance", points > kMostForInteriorPoint ? 1e-5 : 1e-8);
  }
  bool is_dense(Index points) const {
    return points <= (tolerance(points) < kFineTolerance ? kMostForFineTolerance : kMostForInteriorPoint);
  }

  Vector weights(const Observations& data) const {
    Vector result =
        options_.text("weights") == "equal" ? Vector::Ones(data.size()) : replication_counts(data);
    if (options_.text("weights") == "variance")
      if (const Vector variances = smoothed_mean_variances(data); variances.minCoeff() > 0)
        result = variances.cwiseInverse();
    return result / result.mean();
  }

  Options options_;
  std::vector<double> directions_;
};

const Registration<Convex> convex_entry{
    {"convex",
     "The convex function closest to the data in least squares (Glynn 2012).",
     {Option::flag("concave", false, "Fit a concave function instead."),
      Option::texts("monotone", "none",
                    "increasing (or true), decreasing or none: one word, or one for each input."),
      Option::numbers("lipschitz", "", "A bound on the absolute slope along each input, in natural units.")
          .positive(),
      Option::choice("weights", {"replications", "equal", "variance"},
                     "Each point's weight: its replications, 1, or its mean's smoothed precision."),
      Option::number("tolerance", "",
                     "The largest violation, over the response's sd (default 1e-8; over 1000 points, 1e-5).")
          .range(1e-10, 0.1),
      Option::integer("max_iterations", "300",
                      "After these the fit is returned with a warning and its residuals.")
          .range(1, 1e6)}}};

}  // namespace
}  // namespace simsurf::convex

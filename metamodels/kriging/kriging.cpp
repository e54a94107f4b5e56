#include <algorithm>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/designs/lattice.hpp>
#include <simsurf/metamodels/kriging/kriging_surface.hpp>
#include <simsurf/metamodels/kriging/levels.hpp>
#include <simsurf/metamodels/kriging/noise_fit.hpp>
#include <simsurf/metamodels/kriging/shared_options.hpp>
#include <simsurf/metamodels/kriging/vecchia.hpp>
#include <simsurf/metamodels/noise/additive_variance.hpp>
#include <simsurf/metamodels/noise/stated_noise.hpp>
#include <simsurf/metamodels/regression/shrunk_covariance.hpp>
#include <simsurf/metamodels/without_default.hpp>

namespace simsurf::kriging {
namespace {

/// Below this the dense solver is quick, and offers more.
constexpr Index kSmallestKronecker = 1000;
constexpr Index kDefaultRank = 500;
/// Beyond this the dense solver takes over ten seconds and a gigabyte.
constexpr Index kLargestDense = 10'000;
constexpr Index kDefaultNeighbours = 150;
constexpr Index kNeighbourhoods = 3000;

std::string named_solver(const Options& options) {
  if (options.text("solver") != "auto") return options.text("solver");
  if (options.has("link") && options.text("link") != "identity") return "dense";
  if (options.has("rank")) return "low-rank";
  return options.has("neighbours") ? "vecchia" : "auto";
}

/// A variance of zero from a few runs does not make a mean exact, if runs differ elsewhere: the next might
/// have been the exception (Laplace's rule of succession).
double least_variance(const Responses& data, double level) {
  double alike = 0;
  for (Index i = 0; i < data.size(); ++i)
    if (data.variance[i] == 0) alike += double(data.replications[i]);
  return alike > 0 ? level / (alike + 2) : 0;
}

class Kriging : public Metamodel {
 public:
  explicit Kriging(const Options& options)
      : options_(options),
        kernel_(choose_kernel(options)),
        solver_(named_solver(options)),
        noise_rule_(noise_rule(options)),
        gradients_(options.flag("gradients")) {
    if (options.has("rank") && solver_ != "low-rank")
      options.where("rank").fail("'rank' belongs to solver low-rank; remove it");
    if (options.has("mean") && options.text("trend") != "constant")
      options.where("mean").fail("a fixed 'mean' leaves no 'trend'; keep one");
    if (gradients_ && (!kernel_->is_smooth() || (solver_ != "auto" && solver_ != "dense")))
      options.where("gradients")
          .fail(
              "gradients need the dense solver and a differentiable kernel, such as gaussian or matern 5/2");
    if (options.text("warp") == "always" && (gradients_ || !kernel_->is_stationary()))
      options.where("warp").fail("a warp needs a stationary kernel and no gradients; set warp: never");
    if (options.has("neighbours") && solver_ != "vecchia")
      options.where("neighbours").fail("'neighbours' belongs to solver vecchia; remove it");
    if (solver_ == "vecchia" && !kernel_->is_stationary())
      options.where("solver").fail(
          "solver vecchia needs a stationary kernel, such as matern; or use low-rank");
    if (link() != Link::Kind::identity && (solver_ != "dense" || gradients_ || noise_rule_ != "smooth" ||
                                           options.has("mean") || options.has("variance")))
      options.where("link").fail(
          "a link needs the dense solver, no gradients, and an estimated mean, variance and noise; remove "
          "one or the other");
  }

  SurfacePtr fit(const Observations& data, const FitContext& context) const override {
    return std::make_shared<KrigingSurface>(data.domain, fit_with(link(), data, context));
  }

  KrigingFit fit_with(Link::Kind kind, const Observations& data, const FitContext& context) const {
    KrigingFit fit = standardised(data);
    fit.link.kind = kind;
    const bool linked = fit.link.kind != Link::Kind::identity;
    const bool nugget = !linked && set_noise(data, fit, context);
    if (gradients_) add_gradients(data, fit);
    choose_solver(fit);
    const Search search = plan_search(data, fit);
    const Prior start = fit.prior;
    if (linked)
      fit_through_link(data, fit, search, context);
    else if (nugget)
      fit_with_nugget(data, fit, search, context);
    else
      fit.prior = estimate_prior(fit.prior, fit.training, search, context.stream(1));
    const bool collapsed = !linked && !nugget && noise_rule_ == "smooth" &&
                           guard_against_collapse(data, fit, start, search, context);
    if (collapsed && may_take_logs(data)) return fit_with(Link::Kind::log, data, context);
    if (fit.solver == "vecchia")
      fit.freedom = VecchiaPosterior::choose_freedom(fit.prior, fit.training, fit.rank, context.stream(4));
    describe(fit);
    return fit;
  }

  SurfacePtr restore(const Observations& data, const FitContext& /*context*/,
                     const Archive& state) const override {
    return std::make_shared<KrigingSurface>(data.domain, KrigingFit::from_archive(state, kernel_.object));
  }

  Needs needs() const override { return {.gradients = gradients_}; }
  int revision() const override { return 3; }

  Index fewest_points(Index dimension) const override {
    const double terms = trend_degree() < 0 ? 0 : PolynomialBasis::count(dimension, trend_degree(), true);
    return std::max<Index>(Index(terms) / (gradients_ ? dimension + 1 : 1) +
                               (options_.has("theta") && options_.has("variance") ? 0 : 2),
                           1);
  }

  void check(const Problem& problem) const override {
    options_.numbers("theta", problem.dimension);
    options_.numbers("order", problem.dimension);
    if (solver_ == "kronecker" && !(problem.lattice && kernel_->is_product()))
      options_.where("solver").fail(
          "solver kronecker needs a full lattice and a product kernel; use solver auto");
  }

  double memory(const Problem& problem) const override {
    if (uses_neighbours(problem.points)) return 5e7 + 64 * problem.cells() + 100 * double(problem.points);
    const bool structured = problem.lattice && problem.dimension > 1 && kernel_->is_product() &&
                            solver_ != "dense" && !gradients_;
    return 32 * problem.cells() + 32 * square(tuning_size(problem)) +
           (structured && solver_ != "low-rank" ? 400 * double(problem.points)
                                                : 20 * square(solved_size(problem)));
  }

  std::string memory_remedy() const override {
    return "use solver vecchia or low-rank, sparse-kriging on a sparse grid, additive or mls";
  }

  double cost(const Problem& problem) const override {
    const auto d = double(problem.dimension), n = double(problem.points);
    if (uses_neighbours(problem.points)) return (2e10 + 1e4 * n) * (d + 10);
    const auto evaluation = [&](double size) { return square(size) * (size + 150 * d + 500); };
    const double search =
        options_.has("theta") && options_.has("variance")
            ? 0
            : 20 * evaluation(tuning_size(problem)) +
                  200 * evaluation(std::min({n, tuning_size(problem), std::max(250.0, 10 * d)}));
    return search +
           n * solved_size(problem) * (solved_size(problem) * (solver_ == "low-rank" ? 3 : 0.4) + 50 * d);
  }

 private:
  Index trend_degree() const {
    if (options_.has("mean")) return -1;
    if (options_.text("trend") == "constant") return 0;
    return options_.text("trend") == "linear" ? 1 : 2;
  }
  Link::Kind link() const {
    if (!options_.has("link") || options_.text("link") == "identity") return Link::Kind::identity;
    return options_.text("link") == "log" ? Link::Kind::log : Link::Kind::logit;
  }
  /// Noise that grows with the mean is what the log link is for, unless the options rule it out.
  bool may_take_logs(const Observations& data) const {
    return !options_.has("link") && !options_.has("mean") && !options_.has("variance") &&
           !options_.has("theta") && !data.common_random_numbers && view(data.mean).minCoeff() >= 0 &&
           view(data.mean).minCoeff() < view(data.mean).maxCoeff();
  }

  bool shapes_noise(const Observations& data) const { return noise_rule_ == "smooth" && !data.even_noise; }
  bool uses_neighbours(Index points) const {
    return solver_ == "vecchia" ||
           (solver_ == "auto" && points > kLargestDense && kernel_->is_stationary() && !gradients_);
  }
  double rows(const Problem& problem) const {
    return double(problem.points) * double(gradients_ ? problem.dimension + 1 : 1);
  }
  double tuning_size(const Problem& problem) const {
    return std::min(rows(problem), options_.number("tuning_points"));
  }
  double solved_size(const Problem& problem) const {
    return std::min(rows(problem),
                    solver_ == "low-rank" ? options_.number_or("rank", kDefaultRank) : kInfinity);
  }

  Prior first_prior(const Domain& domain) const {
    const Index d = domain.dimension();
    // A rough product kernel adds up the distances, and a smooth one their squares.
    const double typical =
        kernel_->is_product() && !kernel_->is_smooth() ? 1.5 / double(d) : 1.5 / std::sqrt(double(d));
    Prior prior{kernel_.object, Vector::Constant(d, typical), Vector::Zero(d)};
    const std::vector<double> fixed = options_.numbers("theta", d);
    for (Index j = 0; j < std::ssize(fixed); ++j) prior.theta(j) = fixed[j] * domain.inputs[j].width();
    return prior;
  }

  KrigingFit standardised(const Observations& data) const {
    KrigingFit fit;
    std::tie(fit.centre, fit.scale) = response_scale(data);
    if (options_.has("variance")) fit.scale = std::sqrt(options_.number("variance"));
    fit.centre = options_.number_or("mean", fit.centre);
    fit.trend_degree = trend_degree();

    fit.prior = first_prior(data.domain);
    if (kernel_->is_stationary() && !options_.has("theta"))
      fit.prior.mixing = equidistant_levels(data.domain);
    fit.training.unit = view(data.unit_points());
    fit.training.y = (view(data.mean).array() - fit.centre) / fit.scale;
    fit.training.trend = trend_terms(fit.training.unit, fit.trend_degree);
    return fit;
  }

  Value radial_form() const {
    Value settings = kernel_.resolved();
    settings.set("form", Value::scalar("radial"));
    return settings;
  }

  Search plan_search(const Observations& data, const KrigingFit& fit) const {
    const bool free_theta = !options_.has("theta"), kronecker = fit.solver == "kronecker";
    const bool can_warp = kernel_->is_stationary() && !gradients_ && free_theta &&
                          !options_.flag("isotropic") && data.size() >= 15 * data.dimension();
    Search search{.free = {.theta = free_theta,
                           .isotropic = options_.flag("isotropic"),
                           .variance = !options_.has("variance"),
                           .warp = options_.text("warp") == "always",
                           .regularised = options_.has("prior") && options_.text("prior") == "weak"},
                  .starts = options_.integer("starts"),
                  .most_points = options_.integer("tuning_points"),
                  .may_warp = can_warp && options_.text("warp") == "auto",
                  .kronecker = kronecker,
                  .neighbourhoods = fit.solver == "vecchia" ? kNeighbourhoods : 0};
    if (fit.prior.mixing.size() > 0) search.free.placings = level_placings(data.domain, fit.prior.mixing);
    if (kernel_.type == "matern" && !options_.has("form") && free_theta && !kronecker && !gradients_ &&
        data.dimension() > 1)
      search.rival = Kernel::registry().make(radial_form()).object;
    return search;
  }

  void describe(KrigingFit& fit) const {
    if (fit.prior.kernel != kernel_.object) fit.kernel = radial_form().yaml();
    fit.notes.insert(
        fit.notes.begin(),
        fmt::format("kernel {}; {} solver{}", fit.kernel.empty() ? kernel_.resolved().yaml() : fit.kernel,
                    fit.solver,
                    fit.solver == "vecchia" ? fmt::format(", which is approximate: each prediction rests on "
                                                          "its {} nearest points and a low-rank fit to all",
                                                          fit.rank)
                                            : ""));
    if (!fit.prior.warp.isZero(0))
      fit.notes.emplace_back(
          "the inputs are warped, since the surface changes faster at one end of their ranges");
  }

  /// True if the noise is left for the likelihood to estimate.
  bool set_noise(const Observations& data, KrigingFit& fit, const FitContext& context) const {
    Training& training = fit.training;
    const Vector counts = replication_counts(data);
    training.noise_shape = counts.cwiseInverse();
    training.noise = Vector::Zero(data.size());
    if ((noise_rule_ == "smooth" || noise_rule_ == "pooled") && !is_replicated(data)) return true;

    auto [variances, level] = stated_noise(data, noise_rule_, options_.number_or("noise_variance", 0));
    fit.noise = NoiseProcess(level);
    if (shapes_noise(data) || noise_rule_ == "sample") {
      const VarianceEvidence evidence = VarianceEvidence::of_replications(data);
      Vector smoothed;
      std::tie(fit.noise, smoothed) = NoiseProcess::with_values(training.unit, evidence, context.stream(0));
      if (noise_rule_ == "smooth") {
        evidence.restore_outliers(smoothed);
        variances = smoothed.cwiseMax(least_variance(data, level));
      }
    }
    if (level == 0 && counts.maxCoeff() == 1)
      fit.notes.emplace_back("the values are taken as exact; noise: smooth estimates their noise instead");
    training.noise = variances.cwiseQuotient(counts) / square(fit.scale);
    if (data.common_random_numbers && level > 0 && data.has_values() && solver_ != "low-rank" &&
        solver_ != "kronecker" && !uses_neighbours(data.size())) {
      require_memory(40 * square(double(data.size())), data.size());
      const ShrunkCorrelation shrunk(data);
      training.correlation = shrunk.correlation;
      fit.notes.push_back(
          fmt::format("common random numbers: the noise is correlated between points (shrinkage {:.3g})",
                      shrunk.shrinkage));
    }
    return false;
  }

  void fit_with_nugget(const Observations& data, KrigingFit& fit, Search search,
                       const FitContext& context) const {
    search.free.nugget = true;
    fit.prior.nugget = 0.05;
    add_scatter(data, Array::Constant(data.size(), square(fit.scale)), search.free);
    fit.prior = estimate_prior(fit.prior, fit.training, search, context.stream(1));
    fit.noise = NoiseProcess(1);
    if (shapes_noise(data) && fit.solver != "kronecker" && !gradients_ && data.size() >= 20)
      learn_noise_shape(data, fit, search, context);
    fit.noise.rescale(fit.prior.nugget * square(fit.scale));
    fit.notes.push_back(
        fmt::format("too few replications to show the noise: it is estimated by likelihood, as {}",
                    fit.noise.is_constant() ? "constant" : "varying with the inputs"));
  }

  static void add_gradients(const Observations& data, KrigingFit& fit) {
    Training& training = fit.training;
    const Index n = data.size(), d = data.dimension();
    for (Vector* part : {&training.y, &training.noise, &training.noise_shape})
      part->conservativeResize(n * (d + 1));
    training.trend.conservativeResize(n * (d + 1), Eigen::NoChange);
    for (Index j = 0; j < d; ++j) {
      Observations slopes = data;
      for (Index i = 0; i < n; ++i) {
        slopes.mean[i] = data.details[i].gradient[j];
        slopes.variance[i] = data.details[i].gradient_variance[j];
      }
      const VarianceEvidence evidence = VarianceEvidence::of_replications(slopes);
      const double unit = data.domain.inputs[j].width() / fit.scale;
      const auto rows = Eigen::seqN(n * (j + 1), n);
      training.y(rows) = unit * view(slopes.mean);
      training.noise(rows) = square(unit) * AdditiveVariance(slopes, evidence)
                                                .at_design(slopes, evidence)
                                                .cwiseQuotient(replication_counts(data));
      // Without replications, a derivative is taken to be as noisy, for its size, as the value.
      training.noise_shape(rows) = training.noise_shape.head(n) *
                                   (evidence.size() > 0 ? 0 : square(unit * response_scale(slopes).second));
      Matrix above = training.unit, below = training.unit;
      above.col(j).array() += 0.5;
      below.col(j).array() -= 0.5;
      training.trend(rows, Eigen::indexing::all) =
          trend_terms(above, fit.trend_degree) -
          trend_terms(below, fit.trend_degree);  // exact up to degree 2
    }
  }

  void require_memory(double bytes, Index points) const {
    if (bytes > machine_memory())
      throw InputError(
          "dense kriging needs about {} of memory for {} points, more than there is; on a lattice set noise: "
          "pooled, or else {}",
          bytes_text(bytes), points, memory_remedy());
  }

  void choose_solver(KrigingFit& fit) const {
    const Training& training = fit.training;
    const auto is_level = [](const Vector& values) {
      return values.maxCoeff() - values.minCoeff() <= 1e-12 * values.maxCoeff();
    };
    const bool exact = fit.link.kind == Link::Kind::identity && kernel_->is_product() && !gradients_ &&
                       training.correlation.size() == 0 && is_level(training.noise) &&
                       is_level(training.noise_shape) && !lattice_axes(to_table(training.unit)).empty();
    if (solver_ == "kronecker" && !exact)
      options_.where("solver").fail(
          "solver kronecker is exact only with equal noise at every point; use equal replications and noise: "
          "pooled");
    fit.solver = solver_ == "auto" ? "dense" : solver_;
    if (uses_neighbours(training.points())) fit.solver = "vecchia";
    if (solver_ == "auto" && exact && training.points() > kSmallestKronecker && training.unit.cols() > 1)
      fit.solver = "kronecker";
    fit.rank = fit.solver == "vecchia" ? options_.integer_or("neighbours", kDefaultNeighbours)
                                       : options_.integer_or("rank", kDefaultRank);
    if (fit.solver == "dense") require_memory(10 * square(double(training.y.size())), training.points());
  }

  Options options_;
  Component<Kernel> kernel_;
  std::string solver_, noise_rule_;
  bool gradients_;
};

const Registration<Kriging> kriging_entry{
    {"kriging", "Stochastic kriging: a Gaussian process with noise that depends on the inputs.",
     with_shared_options(
         {Option::text("kernel", "matern",
                       "matern, gaussian, gibf (generalised integrated Brownian field), laplace, brownian, "
                       "or a plug-in's."),
          Option::text("smoothness", "", "matern: 1/2, 3/2 or 5/2 (the default)."),
          Option::text("form", "", "matern: product or radial (default: the likelier)."),
          Option::numbers("order", "",
                          "gibf: how often each input's Brownian motion is integrated, 0 to 4 (default 1)."),
          Option::choice("trend", {"constant", "linear", "quadratic"}, "The process's mean."),
          Option::choice("warp", {"auto", "never", "always"},
                         "Stretch each input towards one end; auto does so if the likelihood gains enough."),
          Option::flag("gradients", false, "Also fit the observed gradients."),
          Option::choice("solver", {"auto", "dense", "kronecker", "low-rank", "vecchia"},
                         "auto is dense; kronecker on a large lattice where that is exact; and otherwise "
                         "vecchia, which is approximate, over 10,000 points."),
          Option::integer("neighbours", "",
                          "Use the solver vecchia, and predict from this many (its default: 150).")
              .range(4, 2000),
          without_default(Option::choice("link", {"identity", "log", "logit"},
                                         "The process is the mean, its logarithm or its log odds (default: "
                                         "the mean, unless its noise swamps that fit).")),
          without_default(Option::choice(
              "prior", {"none", "weak"},
              "weak draws theta and the variance towards ordinary values, which steadies small data.")),
          Option::integer("rank", "",
                          "Use the low-rank solver with this many inducing points (its default: 500).")
              .range(1, 1e5),
          Option::integer("starts", "3", "Seeded starts of the likelihood search.").range(1, 1000)},
         "2000"),
     true}};

}  // namespace
}  // namespace simsurf::kriging

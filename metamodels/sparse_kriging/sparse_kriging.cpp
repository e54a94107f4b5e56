#include <simsurf/core/numerics/minimise.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/kriging/likelihood.hpp>
#include <simsurf/metamodels/kriging/shared_options.hpp>
#include <simsurf/metamodels/metamodel.hpp>
#include <simsurf/metamodels/noise/additive_variance.hpp>
#include <simsurf/metamodels/noise/stated_noise.hpp>
#include <simsurf/metamodels/sparse_kriging/border.hpp>
#include <simsurf/metamodels/without_default.hpp>

namespace simsurf::sparse {
namespace {

using kriging::FreeParameters;
using kriging::Prior;

/// What a fit decides, for the response (y - centre) / scale.
struct SparseFit {
  double centre = 0, scale = 1;
  Prior prior;
  Vector noise;  // of each point's mean
  AdditiveVariance smoothed_noise;
  double constant_noise = 0;  // one replication's variance is the sum of these two
  bool mean_of_box = false;   // instead of the mean of generalised least squares

  Vector standardised(const Observations& data) const { return (view(data.mean).array() - centre) / scale; }
};

/// A factorisation within these takes a few seconds, and one of the search's a fraction of a second.
constexpr FactorLimits kQuickOnce{6000, 20'000'000}, kQuickOften{2100, 3'000'000};
constexpr Index kMostTuningPoints = 20'000;

FactorLimits factor_limits(const Options& options) {
  if (!options.has("solver") || options.text("solver") == "auto") return kQuickOnce;
  return options.text("solver") == "direct" ? FactorLimits() : FactorLimits{0, 0};
}

GridPosterior condition(const Grid& grid, const Domain& domain, const Options& options, const Prior& prior,
                        const Vector& y, const Vector& noise, FactorLimits limits = {}) {
  return {
      grid,           MarkovBasis(grid, domain, options.text("kernel") == "brownian", as_point(prior.theta)),
      prior.variance, y,
      noise,          !options.has("mean"),
      limits};
}

Border border_of(const GridPosterior& posterior, const std::vector<Index>& rows, const Observations& data,
                 const Options& options, Prior prior, const Vector& y, const Vector& noise) {
  prior.kernel = kriging::Kernel::registry().make(options.text("kernel")).object;
  return {posterior, std::move(prior), data.domain, data.points->select(rows).table(), y(rows), noise(rows)};
}

class SparseSurface : public Surface {
 public:
  SparseSurface(const Observations& data, const Options& options, GridAndRest points, SparseFit fit)
      : data_(data),
        domain_(data_.domain),
        grid_(std::move(points.grid)),
        fit_(std::move(fit)),
        posterior_(condition(grid_, domain_, options, fit_.prior, fit_.standardised(data), fit_.noise,
                             factor_limits(options))) {
    if (fit_.mean_of_box) posterior_.match_mean_to_box();
    if (!points.scattered.empty())
      border_.emplace(border_of(posterior_, points.scattered, data_, options, fit_.prior,
                                fit_.standardised(data), fit_.noise));
  }

  std::vector<double> mean(const Table& x) const override { return evaluate(x, false).mean; }
  Prediction predict(const Table& x) const override { return evaluate(x, true); }

  Summary summary() const override {
    Summary summary;
    summary.parameters = {
        {"log likelihood", posterior_.log_likelihood() + (border_ ? border_->log_likelihood() : 0) -
                               double(fit_.noise.size()) * std::log(fit_.scale)},
        {"variance", fit_.prior.variance * square(fit_.scale)},
        {"mean", fit_.centre + fit_.scale * posterior_.mean_level()}};
    for (Index j = 0; j < domain_.dimension(); ++j)
      summary.parameters.push_back(
          {"theta " + domain_.inputs[j].name, fit_.prior.theta(j) / domain_.inputs[j].width()});
    if (posterior_.is_iterative()) {
      summary.parameters.erase(summary.parameters.begin());
      summary.notes.emplace_back(
          "solved by iteration: the means to a relative residual of 1e-10, and the sds to about 0.1%");
    }
    if (fit_.noise.isZero(0)) summary.notes.emplace_back("the values are taken as exact");
    Index reach = 0;
    for (Index node = 0; node < grid_.size(); ++node)
      reach = std::max(reach, std::ssize(grid_.factors_of(node)));
    if (!border_ && 2 * reach <= domain_.dimension())
      summary.warnings.push_back(
          fmt::format("no point of the grid leaves its centre in more than {} of the {} inputs at once, so "
                      "most of the box is beyond "
                      "its reach and the intervals there may be far too narrow; add points with the design's "
                      "option scattered",
                      reach, domain_.dimension()));
    return summary;
  }

  Archive state() const override {
    Archive archive;
    archive.put("numbers", std::vector{fit_.centre, fit_.scale, fit_.constant_noise});
    archive.put("prior", fit_.prior.archive());
    if (fit_.mean_of_box) archive.put("mean_of_box", 1.0);
    archive.put("noise", as_point(fit_.noise));
    archive.put("smoothed_noise", fit_.smoothed_noise.archive());
    return archive;
  }

 private:
  Prediction evaluate(const Table& x, bool with_sd) const {
    Prediction result;
    result.mean.resize(x.rows());
    result.sd.resize(with_sd ? x.rows() : 0);
    parallel_blocks(x.rows(), 64, [&](Index begin, Index end) {
      const auto [means, variances] =
          border_ ? border_->predict(x, begin, end, with_sd) : posterior_.predict(x, begin, end, with_sd);
      view(result.mean, begin, end) = fit_.centre + fit_.scale * means.array();
      if (with_sd) view(result.sd, begin, end) = fit_.scale * variances.cwiseSqrt();
    });
    if (with_sd)
      result.noise_sd =
          to_std((fit_.smoothed_noise(Points(x), domain_).array() + fit_.constant_noise).sqrt());
    return result;
  }

  Observations data_;
  const Domain& domain_;
  Grid grid_;
  SparseFit fit_;
  GridPosterior posterior_;
  std::optional<Border> border_;
};

class SparseKriging : public Metamodel {
 public:
  explicit SparseKriging(const Options& options)
      : options_(options), noise_rule_(kriging::noise_rule(options)) {}

  SurfacePtr fit(const Observations& data, const FitContext& context) const override {
    GridAndRest points = GridAndRest::recognise(data, options_.flag("gaps"));
    const Index d = data.dimension();
    SparseFit fit;
    std::tie(fit.centre, fit.scale) = response_scale(data);
    if (options_.has("variance")) fit.scale = std::sqrt(options_.number("variance"));
    fit.centre = options_.number_or("mean", fit.centre);
    fit.prior = {nullptr, Vector::Constant(d, 2 / double(d + 1)), Vector::Zero(d)};
    const std::vector<double> fixed = options_.numbers("theta", d);
    for (Index j = 0; j < std::ssize(fixed); ++j)
      fit.prior.theta(j) = fixed[j] * data.domain.inputs[j].width();

    const bool nugget = (noise_rule_ == "smooth" || noise_rule_ == "pooled") && lacks_replications(data);
    std::tie(fit.noise, fit.constant_noise) =
        stated_noise(data, noise_rule_, options_.number_or("noise_variance", 0));
    if (!nugget && (noise_rule_ == "smooth" || noise_rule_ == "sample")) {
      const VarianceEvidence evidence = VarianceEvidence::of_replications(data);
      fit.smoothed_noise = AdditiveVariance(data, evidence);
      fit.constant_noise = 0;
      if (noise_rule_ == "smooth") fit.noise = fit.smoothed_noise.at_design(data, evidence);
    }
    if (nugget) fit.noise.setConstant(square(fit.scale));
    fit.noise = fit.noise.cwiseQuotient(replication_counts(data)) / square(fit.scale);
    fit.prior.nugget = nugget ? 0.05 : 1;

    FreeParameters free{!options_.has("theta"), true, !options_.has("variance"), nugget};
    if (!free.pack(fit.prior).empty()) {
      const Grid tuning = tuning_grid(points.grid, data.domain, fit, context);
      estimate(tuning, data, free, fit);
      if (std::ssize(points.scattered) >= kFewestForTuning && (free.theta || free.variance))
        tune_for_box(
            tuning,
            select(points.scattered, sample(std::ssize(points.scattered), kMostForTuning, context.stream(1))),
            data, free, fit);
    }
    // Far from the centre of many inputs the surface is little but its mean. Least squares takes that from
    // high-order differences near the centre, and so swings from one level of the grid to the next.
    fit.mean_of_box = free.theta && !options_.has("mean") && points.scattered.empty();
    if (nugget) fit.constant_noise = fit.prior.nugget * square(fit.scale);
    fit.noise *= fit.prior.nugget;
    return std::make_shared<SparseSurface>(data, options_, std::move(points), std::move(fit));
  }

  SurfacePtr restore(const Observations& data, const FitContext& /*context*/,
                     const Archive& state) const override {
    const std::vector<double> numbers = state.numbers("numbers", 3);
    require_consistent(std::ssize(state.nested("prior").numbers("theta")) == data.dimension(), "theta");
    return std::make_shared<SparseSurface>(
        data, options_, GridAndRest::recognise(data, options_.flag("gaps")),
        SparseFit{numbers[0], numbers[1], Prior::from_archive(state.nested("prior"), nullptr),
                  view(state.numbers("noise", data.size())),
                  AdditiveVariance::from_archive(state.nested("smoothed_noise")), numbers[2],
                  state.has("mean_of_box")});
  }

  void check(const Problem& problem) const override { options_.numbers("theta", problem.dimension); }
  double memory(const Problem& problem) const override {
    return 4000 * double(problem.points) + 16 * square(block_size(problem));
  }
  std::string memory_remedy() const override {
    return "use fewer points, or noise: none if the values are exact";
  }

  int revision() const override { return 3; }
  double cost(const Problem& problem) const override {
    const auto once = [&](Index points) {
      return 4e5 * double(points) + std::pow(block_size({points, problem.dimension}), 3);
    };
    return once(problem.points) / 3 +
           (options_.has("theta") && options_.has("variance")
                ? 0
                : 60 * once(std::min(problem.points,
                                     options_.integer_or("tuning_points", kMostTuningPoints))));
  }

 private:
  /// The dense block has about as many unknowns as the level below the finest has nodes, and fewer in few
  /// dimensions.
  double block_size(const Problem& problem) const {
    Index level = 1;
    while (sparse_grid_size(problem.dimension, level + 1) < double(problem.points)) ++level;
    if (noise_rule_ == "none") return 0;
    return std::min({sparse_grid_size(problem.dimension, level),
                     double(problem.dimension) * std::sqrt(double(problem.points)) / 2,
                     double(factor_limits(options_).largest_block)});
  }

  /// The search factorises at every step. If the coarsest points are too many for that, it falls back a level
  /// at a time.
  Grid tuning_grid(const Grid& grid, const Domain& domain, const SparseFit& fit,
                   const FitContext& context) const {
    Grid tuning = grid.coarsest(options_.integer_or("tuning_points", kMostTuningPoints), context.stream());
    while (!options_.has("tuning_points") &&
           !GridPosterior::can_factorise(tuning,
                                         MarkovBasis(tuning, domain, false, as_point(fit.prior.theta)),
                                         fit.noise, kQuickOften)) {
      Index coarser = 0;
      while (tuning.level_of(coarser) < tuning.level_of(tuning.size() - 1)) ++coarser;
      tuning = tuning.coarsest(coarser, context.stream());
    }
    return tuning;
  }

  /// One theta first; then one for each input, kept if AIC prefers it.
  void estimate(const Grid& grid, const Observations& data, FreeParameters free, SparseFit& fit) const {
    const Index d = data.dimension();
    const Vector y = fit.standardised(data);
    // The gradient needs the nodes all noisy or all exact, so for the search alone a few exact ones get a
    // little noise.
    const bool exact = fit.noise.isZero(0) && std::count(grid.rows.begin(), grid.rows.end(), -1) == 0;
    const Vector noise =
        exact ? fit.noise
              : Vector((fit.noise.array() > 0).select(fit.noise, 1e-6 * fit.noise.mean() + 1e-10));
    const double scale = 1 / (double(grid.size()) / 4 + 5);
    // Near the centre the data shows little but variance times theta. The search starts on that ridge, and
    // gives back the degree of freedom that fitting the mean takes, which would tilt it towards short scales.
    if (free.variance) fit.prior.variance = std::max(1.0, 1 / fit.prior.theta.mean());
    const double restriction = options_.has("mean") ? 0 : 0.5;
    const auto climb = [&](const Prior& start) {
      const auto bound = [&](double theta, double variance, double nugget) {
        return free.pack({nullptr, Vector::Constant(d, theta), {}, variance, nugget});
      };
      return minimise_smooth(
          [&](Point x, std::span<double> gradient) {
            const Prior prior = free.unpack(x, start);
            GridPosterior posterior = condition(grid, data.domain, options_, prior, y, prior.nugget * noise);
            const GridPosterior::Slopes slopes = posterior.slopes();
            std::vector<double> all =
                !free.theta ? std::vector<double>()
                            : (free.isotropic ? std::vector{view(slopes.theta).sum()} : slopes.theta);
            if (free.variance) all.push_back(slopes.variance + restriction);
            if (free.nugget) all.push_back(slopes.noise);
            for (std::size_t k = 0; k < all.size(); ++k) gradient[k] = -scale * all[k];
            return -scale * (posterior.log_likelihood() + restriction * std::log(prior.variance));
          },
          free.pack(start),
          {bound(1e-4 / double(d), 1e-8, 1e-10), bound(100, 1e10, 10), 100, 0.01 * scale, 1e-4});
    };
    const Minimum shared = climb(fit.prior);
    fit.prior = free.unpack(shared.x, fit.prior);
    if (!free.theta || d == 1 || options_.flag("isotropic")) return;
    free.isotropic = false;
    if (const Minimum own = climb(fit.prior); (shared.value - own.value) / scale > double(d - 1))
      fit.prior = free.unpack(own.x, fit.prior);
  }

  /// The grid's own likelihood says little of the box far from its centre. So theta's size and the variance
  /// are chosen
  /// again, to predict the scattered points from the grid and from each other.
  void tune_for_box(const Grid& grid, const std::vector<Index>& scattered, const Observations& data,
                    const FreeParameters& free, SparseFit& fit) const {
    const Vector y = fit.standardised(data), noise = fit.prior.nugget * fit.noise;
    const auto moved = [&](Point logs) {
      Prior prior = fit.prior;
      // The first log moves along the ridge on which the grid's main effects keep their size.
      if (free.theta) prior.theta = (prior.theta * std::exp(logs[0])).cwiseMin(100);
      if (free.variance) prior.variance *= std::exp(logs[1] - (free.theta ? logs[0] : 0));
      return prior;
    };
    const auto loss = [&](Point logs) {
      const GridPosterior posterior = condition(grid, data.domain, options_, moved(logs), y, noise);
      const double value =
          -border_of(posterior, scattered, data, options_, moved(logs), y, noise).log_likelihood();
      return std::isfinite(value) ? value : kInfinity;
    };
    const std::vector<double> shifts{-2, 0, 1.5, 3, 4.5, 6, 8};
    Vector losses(std::ssize(shifts));
    parallel_for(losses.size(), [&](Index k) { losses(k) = loss(std::vector{shifts[k], 0.0}); });
    Index best = 0;
    losses.minCoeff(&best);
    fit.prior = moved(minimise_direct(loss, {shifts[best], 0}, {{-6, -8}, {12, 12}, 40, 0.2, 0.05, 0.7}).x);
  }

  static constexpr Index kFewestForTuning = 10, kMostForTuning = 300;

  Options options_;
  std::string noise_rule_;
};

const Registration<SparseKriging> sparse_kriging_entry{
    {"sparse-kriging",
     "Exact stochastic kriging with a tensor Markov kernel on a sparse grid, without an n by n matrix.",
     kriging::with_shared_options(
         {Option::choice("kernel", {"laplace", "brownian"}, "The kernel, as in kriging."),
          without_default(Option::choice(
              "solver", {"auto", "direct", "iterative"},
              "Factorise the system, or iterate to a tolerance (default: factorise while that is quick).")),
          Option::flag(
              "gaps", false,
              "Accept a grid with some points missing, as after failed runs or in cross-validation.")},
         "")}};

}  // namespace
}  // namespace simsurf::sparse

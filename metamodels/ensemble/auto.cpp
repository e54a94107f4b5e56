#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/ensemble/blend.hpp>
#include <simsurf/metamodels/ensemble/classical.hpp>
#include <simsurf/metamodels/ensemble/stack.hpp>
#include <simsurf/metamodels/ensemble/trials.hpp>
#include <simsurf/metamodels/noise/additive_variance.hpp>
#include <simsurf/metamodels/noise/rare_runs.hpp>
#include <simsurf/metamodels/range.hpp>

namespace simsurf::ensemble {
namespace {

constexpr Index kMostHeldOut = 2000;
/// From here on the held-out points are too small a share to be worth fitting everything again.
constexpr Index kSmallestUnrefitted = 15'000;
/// Up to here a design is too small for cross-validation alone to be trusted.
constexpr Index kLargestTiny = 30;

/// Every point is held out once in small data; in large data, one part is enough.
std::vector<Fold> choose_folds(Index points, const FitContext& context) {
  const Index count = points <= 100 ? std::min<Index>(points, 10) : std::max<Index>(5, points / kMostHeldOut);
  if (points <= kMostHeldOut) return make_folds(points, count, context.stream(7));
  Stream stream = context.stream(7);
  const std::vector<Index> order = permutation(points, stream);
  Fold fold;
  for (Index i = 0; i < points; ++i) (order[i] % count == 0 ? fold.held_out : fold.training).push_back(i);
  return {fold};
}

/// A chi-squared test against each point's own sample variance, scaled by the smoothed one.
bool leaves_only_noise(const Surface& surface, const Observations& data, const Vector& noise) {
  if (!(noise.minCoeff() > 0)) return false;
  const Array squares = (view(surface.mean(data.points->table())) - view(data.mean)).array().square();
  const Array own = view(data.variance).array() / replication_counts(data).array();
  const Array excess = (squares - own.isNaN().select(noise.array(), own)) / noise.array();
  return excess.sum() < 2.5 * excess.matrix().norm();
}

/// Whether residuals are far larger than the replications' scatter allows: an F test of lack of fit.
bool contradicts(Point residuals, const Observations& data, const Vector& noise) {
  const double freedom = replication_counts(data).sum() - double(data.size());
  if (freedom < 2 || !(noise.minCoeff() > 0)) return false;
  // Skewed runs make small sample variances common, so a point is given at least the usual one.
  const double ratio = (view(residuals).array().square() / noise.array().max(median(to_std(noise)))).mean();
  return ratio > 2 && fisher_tail(ratio, double(data.size()), freedom) < 1e-3;
}

/// A point that every candidate misses by far, such as one right beside a step, would decide the weights
/// alone. It counts the less the further it is past three times the usual error.
Matrix tempered(const Matrix& errors) {
  const double usual = errors.colwise().squaredNorm().minCoeff() / double(errors.rows());
  const Array unavoidable = errors.cwiseAbs2().rowwise().minCoeff();
  return (unavoidable > 9 * usual).select(9 * usual / unavoidable, 1).matrix().asDiagonal() * errors;
}

/// The mean of the stacking weights over resamples of the points, which is far steadier than those of the
/// points themselves.
Vector bagged_weights(const Matrix& errors, Stream stream) {
  constexpr int kResamples = 40;
  Array total = Array::Zero(errors.cols());
  for (int k = 0; k < kResamples; ++k) {
    const Vector roots = Vector::NullaryExpr(errors.rows(), [&] { return std::sqrt(stream.exponential()); });
    total += stacking_weights(roots.asDiagonal() * errors).array() / kResamples;
  }
  // In few points, a far worse model can seem to cancel the best one's errors by chance.
  const Array squares = errors.colwise().squaredNorm();
  total *= (-(squares / (squares.minCoeff() + 1e-300)).log() * 30 / double(errors.rows() + 30)).exp();
  total /= total.sum() + 1e-300;
  total = (total >= std::min(0.06, total.maxCoeff())).select(total, 0);
  return total.sum() > 0 ? Vector(total / total.sum()) : stacking_weights(errors);
}

/// Shares for the guides, by how probable each found the held-out means.
Vector guide_weights(const std::vector<Trial>& trials, const Vector& observed, const Vector& replications) {
  // Otherwise a guide wins by being ever surer of the zeros, whatever it does elsewhere.
  const Array floors =
      (observed.array() == 0).cast<double>() * observed.squaredNorm() / double(observed.size()) / 1000 +
      1e-300;
  Array scores = Array::Constant(std::ssize(trials), -kInfinity);
  for (Index c = 0; c < scores.size(); ++c) {
    const Prediction& own = trials[c].held_out;
    if (!trials[c].candidate.guides) continue;
    const Array variances =
        view(own.sd).array().square() + view(own.noise_sd).array().square() / replications.array() + floors;
    // A Student density, tempered, since one wild residual should not decide.
    scores(c) =
        -(variances.log() + 5 * ((view(own.mean) - observed).array().square() / variances / 4).log1p())
             .sum() /
        2 / std::sqrt(double(observed.size()) / 4);
  }
  Array weights = (scores - scores.maxCoeff()).exp();
  weights = (weights >= 0.2).select(weights, 0);
  return weights / weights.sum();
}

std::string describe(const std::vector<Part>& parts) {
  Strings words;
  for (const Part& part : parts)
    if (part.weight > 0)
      words.push_back(part.weight == 1 ? part.label
                                       : fmt::format("{:.0f}% {}", 100 * part.weight, part.label));
  return join(words);
}

/// One fit of `auto`, step by step.
class Selection {
 public:
  Selection(const Observations& data, const FitContext& context)
      : data_(data),
        context_(context),
        noise_(smoothed_mean_variances(data)),
        folds_(choose_folds(data.size(), context)) {
    for (const Fold& fold : folds_)
      blend_.held_out_rows.insert(blend_.held_out_rows.end(), fold.held_out.begin(), fold.held_out.end());
    observed_ = view(select(data.mean, blend_.held_out_rows));
    counts_ = replication_counts(data)(blend_.held_out_rows);
  }

  /// A blend of one model, which has intervals of its own.
  Blend alone(const std::string& label, const Component<Metamodel>& model, SurfacePtr surface,
              const std::string& reason) {
    blend_.held_out_rows.clear();
    blend_.parts = {{label, model.resolved().yaml(), 1, 1, std::move(surface)}};
    blend_.choice.notes = {fmt::format("chose {}: {}", label, reason)};
    return blend_;
  }

  const Vector& noise() const { return noise_; }

  /// Nothing if no guide, or no other candidate, could be cross-validated.
  std::optional<Blend> choose(const std::vector<Candidate>& candidates, std::optional<double> effort,
                              bool stacks) {
    for (const Candidate& candidate : candidates) trials_.push_back({candidate});
    if (effort && data_.size() > 250)
      race(trials_, folds_[0], data_, noise_, *effort, context_, blend_.choice.notes);
    if (data_.size() >= kSmallestUnrefitted) {
      blend_.unseen = folds_[0].held_out;
      for (Trial& trial : trials_) trial.candidate.quick = trial.candidate.final;
    }
    run_trials(trials_, folds_, data_, context_, blend_.choice.notes);
    const auto has = [&](auto test) { return std::any_of(trials_.begin(), trials_.end(), test); };
    if (!has([](const Trial& t) { return t.candidate.guides; }) ||
        !has([](const Trial& t) { return !t.candidate.only_guides; }))
      return std::nullopt;
    weigh(stacks);
    fit_parts();
    blend_.noise_scale = noise_scale_of(blend_, data_);
    if (effort) anchor();
    return blend_;
  }

  const Strings& notes() const { return blend_.choice.notes; }

 private:
  SurfacePtr final_fit(const Trial& trial) const {
    return blend_.unseen.empty() ? trial.candidate.final->fit(data_, context_) : trial.surface;
  }

  /// Those that may have weight. In a tiny design, not one that misses well-measured means.
  std::vector<Index> eligible() const {
    std::vector<Index> all = indices(std::ssize(trials_));
    std::erase_if(all, [&](Index c) { return trials_[c].candidate.only_guides; });
    std::vector<Index> faithful = all;
    if (data_.size() <= kLargestTiny && noise_.minCoeff() > 0)
      std::erase_if(faithful, [&](Index c) {
        return contradicts(
            to_std(view(final_fit(trials_[c])->mean(data_.points->table())) - view(data_.mean)), data_,
            noise_);
      });
    if (data_.even_noise) drop_unproven(faithful);
    return faithful.empty() ? all : faithful;
  }

  /// Rare runs that happen to lie close together look like a feature of the surface, even when they are held
  /// out. So a pliant candidate stays only if it clearly beats the best of the stiff ones.
  void drop_unproven(std::vector<Index>& rivals) const {
    constexpr double kStandardErrors = 2;
    const auto losses = [&](Index c) -> Array {
      return counts_.array() * (view(trials_[c].held_out.mean) - observed_).array().square();
    };
    Array best;
    for (const Index c : rivals)
      if (!trials_[c].candidate.pliant && (best.size() == 0 || losses(c).sum() < best.sum()))
        best = losses(c);
    std::erase_if(rivals, [&](Index c) {
      if (!trials_[c].candidate.pliant || best.size() == 0) return false;
      const Tally gains(to_std(best - losses(c)));
      return gains.mean() < kStandardErrors * gains.standard_error();
    });
  }

  void weigh(bool stacks) {
    const Vector guidance = guide_weights(trials_, observed_, counts_);
    Array noise = Array::Zero(observed_.size());
    for (Index c = 0; c < guidance.size(); ++c)
      if (guidance(c) > 0)
        noise += guidance(c) * view(trials_[c].held_out.noise_sd).array().square() / counts_.array();
    // A guide that is wildly high somewhere expects wild noise there, which must not excuse its own error.
    noise = noise.min((observed_.array() - observed_.mean()).square().mean());
    const std::vector<Index> rivals = eligible();
    if (data_.even_noise) noise = (noise * counts_.array()).mean() / counts_.array();
    const Matrix errors = weighted_errors(select(trials_, rivals), observed_, noise);
    Index best = 0;
    errors.colwise().squaredNorm().minCoeff(&best);
    Vector weights = Vector::Zero(guidance.size());
    // To temper the misses of rare runs would favour the candidates that leave them out of the mean.
    weights(rivals) = stacks
                          ? bagged_weights(data_.even_noise ? errors : tempered(errors), context_.stream(9))
                          : Vector::Unit(errors.cols(), best);

    const auto rmse = [&](const Vector& predicted) {
      return (predicted - observed_).norm() / std::sqrt(double(observed_.size()));
    };
    std::vector<Trial> used;
    std::vector<Prediction> predictions;
    double least = kInfinity;
    for (Index c = 0; c < weights.size(); ++c) {
      const Trial& trial = trials_[c];
      if (!trial.candidate.only_guides) {
        blend_.choice.parameters.push_back(
            {"cross-validated rmse of " + trial.candidate.label, rmse(view(trial.held_out.mean))});
        least = std::min(least, blend_.choice.parameters.back().value);
      }
      if (weights(c) == 0 && guidance(c) == 0) continue;
      blend_.parts.push_back(
          {trial.candidate.label, trial.candidate.final.resolved().yaml(), weights(c), guidance(c)});
      used.push_back(trial);
      predictions.push_back(trial.held_out);
    }
    trials_ = std::move(used);
    const Opinion opinion(blend_.parts, predictions);
    blend_.scale = calibrate(opinion, observed_, counts_);
    // Held-out residuals that are mostly tiny and now and then huge cannot show an interval to be too wide.
    if (data_.even_noise) blend_.scale = std::max(blend_.scale, RareRuns::kLeastWidening);
    blend_.held_out = opinion.calibrated(blend_.scale);
    blend_.choice.parameters.push_back({"calibration of the intervals", blend_.scale});
    blend_.choice.notes.insert(
        blend_.choice.notes.begin(),
        fmt::format("chose {}, by {} held-out points (rmse {:.4g}; the best single model has {:.4g})",
                    describe(blend_.parts), observed_.size(), rmse(opinion.mean), least));
  }

  void fit_parts() {
    parallel_for(std::ssize(trials_), [&](Index k) { blend_.parts[k].surface = final_fit(trials_[k]); });
  }

  void anchor() {
    if (data_.size() > kMostHeldOut || !(noise_.minCoeff() > 0)) return;
    const Observations residuals = residuals_of(blend_, data_);
    if (!contradicts(residuals.mean, data_, noise_)) return;
    const auto model = Metamodel::registry().make(
        "{type: kriging, mean: 0, isotropic: true, form: radial, smoothness: 3/2, starts: 2, tuning_points: "
        "500}");
    blend_.anchor = {"anchor", model.resolved().yaml(), 1, 0, model->fit(residuals, context_)};
    blend_.choice.notes.emplace_back(
        "the blend missed well-measured means by more than their noise, so kriging corrects it near them");
  }

  const Observations& data_;
  const FitContext& context_;
  Vector noise_;
  std::vector<Fold> folds_;
  Vector observed_, counts_;
  std::vector<Trial> trials_;
  Blend blend_;
};

class Automatic : public Metamodel {
 public:
  explicit Automatic(const Options& options)
      : effort_(options.number("effort")), stacks_(options.flag("stack")) {
    if (!options.has("candidates")) return;
    const Value& list = options.value("candidates");
    for (const Value& item : list.is_list() ? list.items : std::vector{list})
      given_.push_back({item.yaml(), plain_metamodel(item), plain_metamodel(item)});
  }

  SurfacePtr fit(const Observations& data, const FitContext& given) const override {
    if (SurfacePtr classical = given_.empty() ? classical_fit(data) : nullptr) return classical;
    FitContext context = given;
    if (context.range == Range::unstated || context.range == Range::recognise)
      context.range = recognise_range(data);
    const RareRuns rare = RareRuns::of(data);
    std::optional<Observations> evened;
    if (rare.call_for_even_noise(data)) evened.emplace(data).even_noise = true;
    Blend blend = choose(evened ? *evened : data, context);
    if (evened)
      blend.choice.notes.push_back(
          fmt::format("most of the noise comes from {}, so every run has the same weight",
                      counted(rare.count, "rare run")));
    if (rare.are_too_few())
      blend.cautions.push_back(
          fmt::format("the intervals cannot be trusted: most of the noise comes from {} far from the rest, "
                      "too few to show "
                      "how often that happens; add runs",
                      counted(rare.count, "run")));
    return blend_surface(std::move(blend), data.size(), given.range);
  }

  SurfacePtr restore(const Observations& data, const FitContext& context,
                     const Archive& state) const override {
    if (SurfacePtr classical = restore_classical(data, state)) return classical;
    if (state.has("members")) return StackedSurface::restore(data, context, state);
    return blend_surface(Blend::from_archive(state, data, context), data.size(), context.range);
  }

  Needs needs() const override { return {.own_noise = true}; }
  int revision() const override { return 3; }
  Index fewest_points(Index /*dimension*/) const override { return given_.empty() ? 2 : 3; }
  double memory(const Problem& problem) const override {
    return 100 * problem.cells() + 40 * square(double(std::min<Index>(problem.points, 3000)));
  }

  double cost(const Problem& problem) const override {
    const double global = Metamodel::registry().make("additive")->cost(problem);
    return problem.points > kMostHeldOut
               ? global
               : 10 * global + 5 * std::min(Metamodel::registry().make("kriging")->cost(problem), 4e11);
  }

 private:
  Blend choose(const Observations& data, const FitContext& context) const {
    Selection selection(data, context);
    std::vector<Candidate> candidates =
        given_.empty() ? candidates_for(data, context.range) : guides_for(data, context.range);
    candidates.insert(candidates.begin(), given_.begin(), given_.end());
    const Candidate& first = candidates[0];
    if (given_.empty() && data.size() > kMostHeldOut && selection.noise().minCoeff() > 0)
      if (SurfacePtr global = first.final->fit(data, context);
          leaves_only_noise(*global, data, selection.noise()))
        return selection.alone(first.label, first.final, std::move(global),
                               "its residuals are no larger than the replications' noise, so no other model "
                               "could be shown to do better");
    if (std::optional<Blend> blend =
            selection.choose(candidates, given_.empty() ? std::optional(effort_) : std::nullopt, stacks_))
      return *blend;
    throw InputError("auto: no candidate could be fitted ({}); add points", join(selection.notes(), "; "));
  }

  double effort_;
  bool stacks_;
  std::vector<Candidate> given_;
};

const Registration<Automatic> auto_entry{
    {"auto",
     "Chooses among the metamodels, or blends them, by cross-validation, and calibrates their intervals.",
     {Option::tree("candidates",
                   "A list of metamodels to choose from (default: those that suit the data's size)."),
      Option::flag("stack", true, "Blend several models where that predicts better than the best one."),
      Option::number("effort", "1",
                     "Multiplies the cost up to which a candidate need not earn its place in a race.")
          .positive()},
     true}};

}  // namespace
}  // namespace simsurf::ensemble

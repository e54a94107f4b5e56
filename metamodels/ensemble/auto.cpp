#include <algorithm>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/ensemble/candidates.hpp>
#include <simsurf/metamodels/ensemble/stack.hpp>
#include <simsurf/metamodels/folds.hpp>
#include <simsurf/metamodels/noise/additive_variance.hpp>

namespace simsurf::ensemble {
namespace {

/// Operations allowed for one candidate's fit: some ten seconds of one core.
constexpr double kBudget = 4e11;
constexpr Index kMostHeldOut = 2000;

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

class Automatic : public Metamodel {
 public:
  explicit Automatic(const Options& options)
      : budget_(kBudget * options.number("effort")), stacks_(options.flag("stack")) {
    if (!options.has("candidates")) return;
    const Value& list = options.value("candidates");
    for (const Value& item : list.is_list() ? list.items : std::vector{list})
      given_.push_back({item.yaml(), plain_metamodel(item), plain_metamodel(item)});
  }

  SurfacePtr fit(const Observations& data, const FitContext& context) const override {
    Summary choice;
    std::vector<Candidate> candidates =
        given_.empty() ? default_candidates(data, budget_, choice.notes) : given_;
    const Vector noise = smoothed_mean_variances(data);
    SurfacePtr global;
    if (given_.empty() && data.size() > kMostHeldOut) {
      global = candidates[0].final->fit(data, context);
      if (candidates.size() == 1 || leaves_only_noise(*global, data, noise)) {
        choice.notes.assign(
            1, candidates.size() == 1
                   ? "chose additive: every other model is too costly at this size (see the option effort)"
                   : "chose additive: its residuals are no larger than the replications' noise, so no other "
                     "model could be shown to do better");
        return std::make_shared<StackedSurface>(
            std::vector<StackedSurface::Member>{
                {"additive", candidates[0].final.resolved().yaml(), 1, global}},
            choice);
      }
    }

    const std::vector<Fold> folds = choose_folds(data.size(), context);
    std::vector<Index> held_out;
    for (const Fold& fold : folds)
      held_out.insert(held_out.end(), fold.held_out.begin(), fold.held_out.end());
    const Matrix errors = held_out_errors(candidates, folds, data, context, choice.notes);
    const Vector rmse = errors.colwise().norm() / std::sqrt(double(errors.rows()));
    // A noisy point says less about which model is right; but where the models' own errors dominate, all
    // count alike.
    const Array spread = noise(held_out).array() +
                         std::max(square(rmse.minCoeff()) - noise(held_out).mean(), 0.0) +
                         0.1 * square(rmse.minCoeff()) + 1e-200;
    const Matrix weighted = (spread.mean() / spread).sqrt().matrix().asDiagonal() * errors;
    Index best = 0;
    weighted.colwise().squaredNorm().minCoeff(&best);
    const Vector weights = stacks_ ? stacking_weights(weighted) : Vector::Unit(errors.cols(), best);

    std::vector<StackedSurface::Member> members;
    std::vector<Index> chosen;
    Strings parts;
    for (Index c = 0; c < weights.size(); ++c) {
      choice.parameters.push_back({"cross-validated rmse of " + candidates[c].label, rmse(c)});
      if (weights(c) == 0) continue;
      members.push_back({candidates[c].label, candidates[c].final.resolved().yaml(), weights(c),
                         candidates[c].label == "additive" ? global : nullptr});
      chosen.push_back(c);
      parts.push_back(weights(c) == 1 ? candidates[c].label
                                      : fmt::format("{:.0f}% {}", 100 * weights(c), candidates[c].label));
    }
    parallel_for(std::ssize(members), [&](Index m) {
      if (!members[m].surface) members[m].surface = candidates[chosen[m]].final->fit(data, context);
    });
    choice.notes.insert(
        choice.notes.begin(),
        fmt::format("chose {}, which best predicts {} held-out points (rmse {:.4g}; the best single model "
                    "has {:.4g})",
                    join(parts), errors.rows(), (errors * weights).norm() / std::sqrt(double(errors.rows())),
                    rmse.minCoeff()));
    return std::make_shared<StackedSurface>(std::move(members), choice);
  }

  SurfacePtr restore(const Observations& data, const FitContext& context,
                     const Archive& state) const override {
    return StackedSurface::restore(data, context, state);
  }

  Index fewest_points(Index /*dimension*/) const override { return 3; }
  double memory(const Problem& problem) const override {
    return 32 * problem.cells() + 40 * square(double(problem.points > 6000 ? 1500 : problem.points));
  }

  double cost(const Problem& problem) const override {
    const double global = Metamodel::registry().make("additive")->cost(problem);
    return problem.points > kMostHeldOut
               ? global
               : 10 * global + 5 * std::min(Metamodel::registry().make("kriging")->cost(problem), budget_);
  }

 private:
  /// A chi-squared test against each point's own sample variance, scaled by the smoothed one.
  static bool leaves_only_noise(const Surface& surface, const Observations& data, const Vector& noise) {
    if (!(noise.minCoeff() > 0)) return false;
    const Array squares = (view(surface.mean(data.points->table())) - view(data.mean)).array().square();
    const Array own = view(data.variance).array() / replication_counts(data).array();
    const Array excess = (squares - own.isNaN().select(noise.array(), own)) / noise.array();
    return excess.sum() < 2.5 * excess.matrix().norm();
  }

  /// A column for each candidate. One that fails is removed, with a note.
  static Matrix held_out_errors(std::vector<Candidate>& candidates, const std::vector<Fold>& folds,
                                const Observations& data, const FitContext& context, Strings& notes) {
    const Index count = std::ssize(candidates);
    Matrix errors(0, count);
    Strings failures(count);
    for (const Fold& fold : folds) {
      const Observations training = data.select(fold.training);
      const Table points = data.points->select(fold.held_out).table();
      errors.conservativeResize(errors.rows() + points.rows(), Eigen::NoChange);
      parallel_for(count, [&](Index c) {
        if (!failures[c].empty()) return;
        try {
          check_problem(candidates[c].quick, Problem::of(training));
          errors.col(c).tail(points.rows()) =
              view(candidates[c].quick->fit(training, context)->mean(points)) -
              view(select(data.mean, fold.held_out));
          if (!errors.col(c).allFinite()) failures[c] = "its predictions are not finite";
        } catch (const std::runtime_error& error) {
          failures[c] = error.what();
        }
      });
    }
    std::vector<Index> kept = indices(count);
    std::erase_if(kept, [&](Index c) { return !failures[c].empty(); });
    for (Index c = 0; c < count; ++c)
      if (!failures[c].empty())
        notes.push_back(fmt::format("left out {}: {}", candidates[c].label, failures[c]));
    if (kept.empty())
      throw InputError("auto: no candidate could be fitted ({}); add points", join(notes, "; "));
    candidates = select(candidates, kept);
    return errors(Eigen::all, kept);
  }

  double budget_;
  bool stacks_;
  std::vector<Candidate> given_;
};

const Registration<Automatic> registration{
    {"auto",
     "Chooses among the metamodels, or blends them, by cross-validation. It says what it chose.",
     {Option::tree("candidates",
                   "A list of metamodels to choose from (default: those that suit the data's size)."),
      Option::flag("stack", true, "Blend several models where that predicts better than the best one."),
      Option::number("effort", "1", "Multiplies the cost allowed for each candidate.").positive()},
     true}};

}  // namespace
}  // namespace simsurf::ensemble

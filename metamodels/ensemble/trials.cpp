#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/ensemble/stack.hpp>
#include <simsurf/metamodels/ensemble/trials.hpp>

namespace simsurf::ensemble {
namespace {

/// Operations for which racing would cost more than it saves: a tenth of a second of one core.
constexpr double kCheap = 4e9;
/// A candidate that costs more, some ten seconds, must be among the leaders to go on.
constexpr double kCostly = 4e11;
constexpr auto kParts = {&Prediction::mean, &Prediction::sd, &Prediction::noise_sd, &Prediction::lower,
                         &Prediction::upper};

struct Attempt {
  Prediction prediction;
  SurfacePtr surface;
  std::string failure;
};

Attempt attempt(const Candidate& candidate, const Observations& training, const Table& points,
                const FitContext& context) {
  Attempt result;
  try {
    check_problem(candidate.quick, Problem::of(training));
    result.surface = candidate.quick->fit(training, context);
    result.prediction = candidate.guides ? with_interval(result.surface->predict(points))
                                         : Prediction{result.surface->mean(points), {}, {}, {}, {}};
    for (const auto part : kParts)
      if (!view(result.prediction.*part).allFinite()) result.failure = "its predictions are not finite";
  } catch (const std::runtime_error& error) {
    result.failure = error.what();
  }
  return result;
}

/// The race's sizes: each a quarter of the next, and none too small to tell the candidates apart.
std::vector<Index> heat_sizes(Index points) {
  std::vector<Index> sizes;
  for (Index size = points / 4; size >= 200; size /= 4) sizes.insert(sizes.begin(), size);
  if (sizes.size() > 3) sizes.erase(sizes.begin(), sizes.end() - 3);
  if (sizes.empty()) sizes.push_back(std::min<Index>(points, 200));
  return sizes;
}

}  // namespace

Prediction with_interval(Prediction prediction) {
  if (!prediction.lower.empty()) return prediction;
  prediction.lower = to_std(view(prediction.mean) - kZ95 * view(prediction.sd));
  prediction.upper = to_std(view(prediction.mean) + kZ95 * view(prediction.sd));
  return prediction;
}

void run_trials(std::vector<Trial>& trials, const std::vector<Fold>& folds, const Observations& data,
                const FitContext& context, Strings& notes) {
  const Index count = std::ssize(trials);
  Strings failures(count);
  for (Trial& trial : trials) trial.held_out = {};
  for (const Fold& fold : folds) {
    const Observations training = data.select(fold.training);
    const Table points = data.points->select(fold.held_out).table();
    parallel_for(count, [&](Index c) {
      if (!failures[c].empty()) return;
      const Attempt made = attempt(trials[c].candidate, training, points, context);
      failures[c] = made.failure;
      trials[c].surface = made.surface;
      for (const auto part : kParts) {
        std::vector<double>& all = trials[c].held_out.*part;
        all.insert(all.end(), (made.prediction.*part).begin(), (made.prediction.*part).end());
      }
    });
  }
  std::vector<Index> kept = indices(count);
  std::erase_if(kept, [&](Index c) { return !failures[c].empty(); });
  for (Index c = 0; c < count; ++c)
    if (!failures[c].empty())
      notes.push_back(fmt::format("left out {}: {}", trials[c].candidate.label, failures[c]));
  trials = select(trials, kept);
}

Matrix weighted_errors(const std::vector<Trial>& trials, const Vector& observed, const Vector& noise) {
  Matrix errors(observed.size(), std::ssize(trials));
  for (Index c = 0; c < errors.cols(); ++c) errors.col(c) = view(trials[c].held_out.mean) - observed;
  // Where the models' own errors dominate the noise, all points count alike.
  const double least = errors.colwise().squaredNorm().minCoeff() / double(errors.rows());
  const Array spread = noise.array() + std::max(least - noise.mean(), 0.0) + 0.3 * least + 1e-200;
  return (spread.mean() / spread).sqrt().matrix().asDiagonal() * errors;
}

void race(std::vector<Trial>& trials, const Fold& fold, const Observations& data, const Vector& noise,
          double effort, const FitContext& context, Strings& notes) {
  const Problem whole{data.size(), data.dimension()};
  const auto cost = [&](const Trial& trial) { return trial.candidate.quick->cost(whole) / effort; };
  Stream stream = context.stream(8);
  const std::vector<Index> order = select(fold.training, permutation(std::ssize(fold.training), stream));
  for (const Index size : heat_sizes(std::ssize(order))) {
    if (std::none_of(trials.begin(), trials.end(),
                     [&](const Trial& trial) { return cost(trial) > (size < 400 ? 10 : 1) * kCheap; }))
      return;
    const Fold part{{order.begin(), order.begin() + size}, fold.held_out};
    std::vector<Trial> heat = trials;
    const Observations some = data.select(part.training);
    for (Trial& trial : heat) trial.candidate = resized(trial.candidate, some, context.range);
    // A network needs thousands of points to show what it can do.
    std::erase_if(heat, [&](const Trial& trial) {
      return trial.candidate.label == "deep" && size < std::min<Index>(2000, data.size() / 6);
    });
    Strings ignored;
    run_trials(heat, {part}, data, context, ignored);
    if (heat.empty()) return;

    const Matrix errors = weighted_errors(heat, view(select(data.mean, fold.held_out)), noise(fold.held_out));
    const Array squares = errors.colwise().squaredNorm() / double(errors.rows()),
                weights = stacking_weights(errors);
    // Each error's fall since the last heat, carried on for one more.
    Array projected = squares;
    Index best_guide = -1;
    for (Index c = 0; c < projected.size(); ++c) {
      projected(c) *= std::fmin(1, squares(c) / heat[c].earlier_error);
      if (heat[c].candidate.guides && (best_guide < 0 || squares(c) < squares(best_guide))) best_guide = c;
    }
    for (Index c = 0; c < projected.size(); ++c) {
      const auto own = std::find_if(trials.begin(), trials.end(), [&](const Trial& trial) {
        return trial.candidate.label == heat[c].candidate.label;
      });
      const bool costly = cost(*own) > kCostly, first = std::isnan(own->earlier_error);
      const double allowed =
          (costly ? 1.1 : 1.5) * (first ? 1.5 : 1) * (first && own->candidate.label == "deep" ? 2 : 1);
      own->earlier_error = squares(c);
      if (cost(*own) <= kCheap || c == best_guide || weights(c) >= (costly ? 0.3 : 0.1) ||
          projected(c) <= allowed * projected.minCoeff())
        continue;
      notes.push_back(fmt::format("{} fell behind on {} points (rmse {:.3g} against {:.3g})",
                                  own->candidate.label, size, std::sqrt(squares(c)),
                                  std::sqrt(squares.minCoeff())));
      trials.erase(own);
    }
  }
}

}  // namespace simsurf::ensemble

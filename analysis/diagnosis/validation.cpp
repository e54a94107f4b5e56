#include <algorithm>

#include <simsurf/analysis/diagnosis/validation.hpp>
#include <simsurf/analysis/scoring/scores.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/fitted_model.hpp>
#include <simsurf/metamodels/folds.hpp>

namespace simsurf {
namespace {

/// Operations allowed for validating a fit unasked: a few seconds of one core.
constexpr double kValidationBudget = 1e11;
constexpr Index kMostLeftOut = 3000;

/// `own_share` is the part of the replications' variance that differs from point to point.
void measure(Validation& result, const Observations& data, const Prediction& held_out, double own_share) {
  Tally squares, covered, noise, means;
  double score = 0, replications = 0;
  for (Index i = 0; i < data.size(); ++i) {
    if (std::isnan(held_out.mean[i])) continue;
    const auto count = double(data.replications[i]);
    const double error = square(held_out.mean[i] - data.mean[i]);
    const double sd = held_out.sd.empty() ? kMissing : held_out.sd[i];
    const double noise_variance = held_out.noise_sd.empty() ? kMissing : square(held_out.noise_sd[i]);
    const double own_variance = own_share * data.variance[i];
    squares.add(error);
    means.add(data.mean[i]);
    if (const double seen = count > 1 ? own_variance : noise_variance; !std::isnan(seen))
      noise.add(seen / count);
    const double variance = (std::isnan(noise_variance) ? own_variance : noise_variance) / count;
    if (!std::isnan(sd + variance)) covered.add(covers(held_out, i, data.mean[i], variance) ? 1 : 0);
    const double spread = square(sd) + noise_variance;
    score -=
        (count * error + (count > 1 ? (count - 1) * own_variance : 0)) / spread + count * std::log(spread);
    replications += count;
  }
  result.predicted = held_out.mean;
  result.points = squares.count();
  result.rmse = std::sqrt(squares.mean());
  result.rmse_se = result.rmse > 0 ? squares.standard_error() / (2 * result.rmse) : 0;
  if (means.variance() > 0) result.r_squared = 1 - squares.mean() / means.variance();
  result.coverage = covered.mean();
  result.noise = std::sqrt(noise.mean());
  if (std::isfinite(score)) result.score = score / replications;
}

}  // namespace

std::optional<Validation> validate_fit(const FittedModel& model, const FitContext& context) {
  const Observations& data = model.data();
  std::optional<Prediction> held_out = model.held_out();
  if (!held_out && data.size() <= kMostLeftOut && (held_out = model.leave_one_out()))
    held_out->noise_sd = model.predict_unshared(data.points->table()).noise_sd;
  Validation result;
  result.label = model.metamodel().type;
  const Index folds = std::min<Index>(data.size(), data.size() > 100 ? 5 : 10);
  if (held_out)
    measure(result, data, *held_out, model.own_noise_share());
  else if (folds > 1 && double(folds) * (model.metamodel()->cost(Problem::of(data)) +
                                         20 * data.size() * Problem::of(data).cells()) <
                            kValidationBudget)
    result = cross_validate(result.label, model.metamodel(), data, folds, context);
  return result.status == "ok" && result.points > 0 ? std::optional(result) : std::nullopt;
}

Validation cross_validate(const std::string& label, const Component<Metamodel>& metamodel,
                          const Observations& data, Index folds, std::uint64_t seed) {
  return cross_validate(label, metamodel, data, folds, FitContext{seed});
}

Validation cross_validate(const std::string& label, const Component<Metamodel>& metamodel,
                          const Observations& data, Index folds, const FitContext& context) {
  Validation result;
  result.label = label;
  result.predicted.resize(data.size());
  const std::vector<double> missing(data.size(), kMissing);
  Prediction held_out{missing, missing, missing, {}, {}, missing, missing};
  const std::vector<Fold> splits =
      make_folds(data.size(), folds, StreamAddress(context.seed, Activity::analysis).stream());
  const Index at_once = Index(
      std::clamp(machine_memory() / (2 * metamodel->memory(Problem::of(data)) + 1), 1.0, double(folds)));
  const Stopwatch watch;
  Strings failures(folds);
  std::vector<double> own_shares(folds, 1);
  for (Index first = 0; first < folds; first += at_once)
    parallel_for(std::min(at_once, folds - first), [&](Index k) {
      const Fold& fold = splits[first + k];
      try {
        const FittedModel model(metamodel, std::make_shared<Observations>(data.select(fold.training)),
                                context);
        own_shares[first + k] = model.own_noise_share();
        const Prediction prediction = model.predict_unshared(data.points->select(fold.held_out).table());
        for (const auto part : {&Prediction::mean, &Prediction::sd, &Prediction::noise_sd, &Prediction::lower,
                                &Prediction::upper})
          for (std::size_t h = 0; h < (prediction.*part).size(); ++h)
            (held_out.*part)[fold.held_out[h]] = (prediction.*part)[h];
      } catch (const std::exception& error) {
        failures[first + k] = error.what();
      }
    });
  result.seconds = watch.seconds();
  std::erase(failures, "");
  if (failures.empty())
    measure(result, data, held_out, Tally(own_shares).mean());
  else
    result.status = "failed: " + failures.front();
  return result;
}

Sheet ranking_table(std::vector<Validation> validations, int digits) {
  std::stable_sort(validations.begin(), validations.end(), [](const auto& a, const auto& b) {
    return std::fmin(a.rmse, kInfinity) < std::fmin(b.rmse, kInfinity);
  });
  Sheet sheet{"Cross-validation, best first",
              {"metamodel", "rmse", "rmse_se", "r_squared", "coverage", "score", "status"},
              {},
              {}};
  for (const Validation& v : validations) {
    Strings& row = sheet.rows.emplace_back(1, v.label);
    for (const double value : {v.rmse, v.rmse_se, v.r_squared, v.coverage, v.score})
      row.push_back(digits > 0 ? rounded_text(value, digits) : exact_text(value));
    row.push_back(v.status);
  }
  sheet.notes = {
      "The rmse is the typical error against the held-out means, whose own noise it includes.",
      "The coverage is the share of those means inside their 95% intervals. A higher score is better."};
  return sheet;
}

}  // namespace simsurf

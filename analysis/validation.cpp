#include <algorithm>

#include <simsurf/analysis/validation.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/fitted_model.hpp>
#include <simsurf/metamodels/folds.hpp>

namespace simsurf {
namespace {

void measure(Validation& result, const Observations& data, const std::vector<double>& sd,
             const std::vector<double>& noise_sd) {
  Tally squares, covered;
  double score = 0, replications = 0;
  for (Index i = 0; i < data.size(); ++i) {
    const auto count = double(data.replications[i]);
    const double error = square(result.predicted[i] - data.mean[i]);
    squares.add(error);
    const double variance =
        square(sd[i]) + (std::isnan(noise_sd[i]) ? data.variance[i] : square(noise_sd[i])) / count;
    if (!std::isnan(variance)) covered.add(error <= square(kZ95) * variance ? 1 : 0);
    const double spread = square(sd[i]) + square(noise_sd[i]);
    score -= (count * error + (count > 1 ? (count - 1) * data.variance[i] : 0)) / spread +
             count * std::log(spread);
    replications += count;
  }
  result.rmse = std::sqrt(squares.mean());
  result.rmse_se = result.rmse > 0 ? squares.standard_error() / (2 * result.rmse) : 0;
  if (const double total = Tally(data.mean).variance(); total > 0)
    result.r_squared = 1 - squares.mean() / total;
  result.coverage = covered.mean();
  if (std::isfinite(score)) result.score = score / replications;
}

}  // namespace

Validation cross_validate(const std::string& label, const Component<Metamodel>& metamodel,
                          const Observations& data, Index folds, std::uint64_t seed) {
  Validation result;
  result.label = label;
  result.predicted.resize(data.size());
  std::vector<double> sd(data.size(), kMissing), noise_sd = sd;
  const std::vector<Fold> splits =
      make_folds(data.size(), folds, StreamAddress(seed, Activity::analysis).stream());
  const Index at_once = Index(
      std::clamp(machine_memory() / (2 * metamodel->memory(Problem::of(data)) + 1), 1.0, double(folds)));
  const Stopwatch watch;
  Strings failures(folds);
  for (Index first = 0; first < folds; first += at_once)
    parallel_for(std::min(at_once, folds - first), [&](Index k) {
      const Fold& fold = splits[first + k];
      try {
        const FittedModel model(metamodel, std::make_shared<Observations>(data.select(fold.training)),
                                {seed});
        const Prediction prediction = model.predict(data.points->select(fold.held_out).table());
        for (std::size_t h = 0; h < fold.held_out.size(); ++h) {
          const Index i = fold.held_out[h];
          result.predicted[i] = prediction.mean[h];
          if (!prediction.sd.empty()) sd[i] = prediction.sd[h];
          if (!prediction.noise_sd.empty()) noise_sd[i] = prediction.noise_sd[h];
        }
      } catch (const std::exception& error) {
        failures[first + k] = error.what();
      }
    });
  result.seconds = watch.seconds();
  std::erase(failures, "");
  if (failures.empty())
    measure(result, data, sd, noise_sd);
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
  sheet.notes = {"rmse: against the held-out points' sample means, whose own noise it includes.",
                 "coverage: the share of those means inside their 95% intervals. score: higher is better."};
  return sheet;
}

}  // namespace simsurf

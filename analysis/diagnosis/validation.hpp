#pragma once

#include <simsurf/analysis/report/sheet.hpp>
#include <simsurf/metamodels/fitted_model.hpp>

namespace simsurf {

/// How a metamodel predicts points that it has not seen.
struct Validation {
  std::string label;
  std::string status = "ok";
  double rmse = kMissing;  // against the held-out sample means, so their noise is part of it
  double rmse_se = kMissing;
  double r_squared = kMissing;
  double coverage = kMissing;  // of the held-out means by 95% intervals, noise included
  double score = kMissing;     // the mean of -(y - mean)^2 / s^2 - log s^2 over the held-out replications
  double seconds = 0;
  std::vector<double> predicted;  // missing for a point that was not held out
  Index points = 0;               // that were
  double noise = kMissing;        // the root mean square error that the means' own noise would leave
};

/// k-fold cross-validation by design point. A failure becomes the status.
Validation cross_validate(const std::string& label, const Component<Metamodel>& metamodel,
                          const Observations& data, Index folds, std::uint64_t seed);

Validation cross_validate(const std::string& label, const Component<Metamodel>& metamodel,
                          const Observations& data, Index folds, const FitContext& context);

/// How a fitted model predicts unseen points, by the cheapest honest means: what the fit itself held out,
/// closed-form leave-one-out, or fitting again. Nothing if that would take too long, or the points are too
/// few.
std::optional<Validation> validate_fit(const FittedModel& model, const FitContext& context);

/// Best first. `digits` is 0 for exact numbers.
Sheet ranking_table(std::vector<Validation> validations, int digits);

}  // namespace simsurf

#pragma once

#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/metamodels/ensemble/candidates.hpp>
#include <simsurf/metamodels/folds.hpp>

namespace simsurf::ensemble {

/// How a candidate predicted the held-out points, fold after fold.
struct Trial {
  Candidate candidate;
  Prediction held_out{};            // with intervals and noise only for a guide
  SurfacePtr surface{};             // the last fit
  double earlier_error = kMissing;  // in the race's last heat
};

/// With its lower and upper filled in.
Prediction with_interval(Prediction prediction);

/// Cross-validates. A candidate that fails is removed, with a note.
void run_trials(std::vector<Trial>& trials, const std::vector<Fold>& folds, const Observations& data,
                const FitContext& context, Strings& notes);

/// A column for each trial: its errors at these points, scaled so that a noisy point counts for less.
Matrix weighted_errors(const std::vector<Trial>& trials, const Vector& observed, const Vector& noise);

/// Tries the candidates on ever larger parts of the fold, and drops the costly ones that fall behind.
void race(std::vector<Trial>& trials, const Fold& fold, const Observations& data, const Vector& noise,
          double effort, const FitContext& context, Strings& notes);

}  // namespace simsurf::ensemble

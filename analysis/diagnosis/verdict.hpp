#pragma once

#include <simsurf/analysis/diagnosis/validation.hpp>
#include <simsurf/analysis/inference/estimate.hpp>
#include <simsurf/core/data/data_file.hpp>
#include <simsurf/metamodels/model_set.hpp>

namespace simsurf {

/// How far a fit can be trusted, in plain words.
struct Verdict {
  static Verdict of(const FittedModel& model, const FitContext& context);

  /// Whether it predicts unseen points no better than their average does.
  bool explains_nothing = false;

  std::optional<Validation> validation;
  /// How well it predicts unseen points, against the noise, and whether its intervals held.
  std::string sentences;
  Strings warnings;
};

/// The mean of a response that is the same at every point, with the error that the points share.
Estimate constant_mean(const FittedModel& model);

/// A model file remembers that the roles of its data's columns were a guess.
void remember_roles_doubt(ModelSet& models, const std::string& doubt);
/// Puts that doubt, if there is one, first among the warnings.
void repeat_roles_doubt(const ModelSet& models, Strings& warnings);

/// Beside responses that vary, one whose replications are alike is simply not random, and needs no warning.
void excuse_repeats(const std::vector<Strings*>& warnings);

/// Warnings, by line, of values that look like codes for a failed run, or that lie far from all the rest.
Strings suspicious_values(const DataFile& file, Index response, const std::optional<Validation>& validation);

}  // namespace simsurf

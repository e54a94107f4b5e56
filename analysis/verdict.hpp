#pragma once

#include <simsurf/analysis/validation.hpp>

namespace simsurf {

/// How far a fit can be trusted, in plain words.
struct Verdict {
  static Verdict of(const FittedModel& model, const FitContext& context);

  std::optional<Validation> validation;
  /// How well it predicts unseen points, against the noise, and whether its intervals held.
  std::string sentences;
  Strings warnings;
};

}  // namespace simsurf

#pragma once

#include <simsurf/analysis/questions/sensitivity.hpp>
#include <simsurf/metamodels/model_set.hpp>

namespace simsurf {

struct SensitivityQuestion {
  std::string response{};
  Strings fixed{};
  /// NAME=uniform(a, b), normal(mean, sd), lognormal(mean, sd), triangular(a, mode, b) or weights(w1, w2,
  /// ...).
  Strings distributions{};
  Index samples = 0;  // 0 for the default
  std::uint64_t seed = 1;
};

struct Sensitivity : Answer {
  SobolIndices indices;
  /// The fit explains nothing, so the indices mean nothing.
  bool is_chance = false;
};

/// Sobol indices whose errors and intervals include the fit's own uncertainty.
Sensitivity sensitivity(const ModelSet& models, const SensitivityQuestion& question,
                        const PointSource& source);

/// The source, with each input that has only two values in the data, such as 0 and 1, kept to those.
PointSource at_two_levels(const ModelSet& models, const PointSource& source);

}  // namespace simsurf

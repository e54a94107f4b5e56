#pragma once

#include <simsurf/metamodels/noise/variance_evidence.hpp>

namespace simsurf {

/// Each point's variance of one replication by a rule that needs no smoothing (sample, pooled, none or
/// fixed), and their level. Under "sample", a single replication takes the pooled variance.
inline std::pair<Vector, double> stated_noise(const Responses& responses, const std::string& rule,
                                              double fixed) {
  double squares = 0, freedom = 0;
  for (Index i = 0; i < responses.size(); ++i) {
    squares += double(responses.replications[i] - 1) * std::fmax(responses.variance[i], 0);
    freedom += double(responses.replications[i] - 1);
  }
  const double level = rule == "fixed" ? fixed : (rule == "none" || freedom == 0 ? 0 : squares / freedom);
  Vector variances = Vector::Constant(responses.size(), level);
  for (Index i = 0; i < responses.size() && rule == "sample"; ++i)
    if (!std::isnan(responses.variance[i])) variances(i) = responses.variance[i];
  return {variances, level};
}

/// Whether too few points have replications for their variances to show the noise.
inline bool lacks_replications(const Responses& responses) {
  const Vector counts = replication_counts(responses);
  return counts.sum() - double(counts.size()) < std::min(10.0, double(counts.size()) / 2);
}

}  // namespace simsurf

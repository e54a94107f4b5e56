#pragma once

#include <map>

#include <simsurf/metamodels/metamodel.hpp>

namespace simsurf {

using Measures = std::map<std::string, double>;

/// How one metamodel did in one macro-replication. Errors are kept squared, so that they can be averaged.
struct Score {
  std::string status = "ok";
  Measures measures;
  Summary summary;
  /// What the report draws (see View); in the first macro-replication only.
  std::string view;
  /// Such a failure may pass; any other would only happen again.
  bool lacked_memory = false;

  Archive archive() const;
  static Score from_archive(const Archive& archive);
};

/// Whether the 95% interval at row i holds a value that has this variance of its own.
bool covers(const Prediction& prediction, Index i, double value, double variance);

/// mse; relative_mse, unless the truth is zero somewhere; and the coverage of 95% intervals, if there are
/// any. Where the truth is itself a noisy mean, its variances widen the intervals. A missing one is skipped.
Measures prediction_errors(const Prediction& prediction, Point truth, Point truth_variances = {});

/// ise and worst_error, from points spread evenly over the whole domain.
Measures surface_errors(Point predicted, Point truth, const Domain& domain);

/// relative_variance (the squared RSD of a point's mean) and noise_variance (of a replication), averaged over
/// the design. `truth` may be empty, and then the sample means stand in.
Measures noise_levels(const Responses& responses, Point truth);

}  // namespace simsurf

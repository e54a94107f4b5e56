#pragma once

#include <simsurf/metamodels/classical/design_terms.hpp>

namespace simsurf::classical {

/// The replications' scatter about their own means.
struct PureError {
  explicit PureError(const Observations& data);
  /// Whether it is a better measure of the noise than a fit's residuals with this many degrees of freedom.
  bool suffices(double spare) const;

  double squares = 0, freedom = 0;
};

/// Whether some runs at different points had the same random numbers.
bool has_common_numbers(const Observations& data);

/// A row for each replication's random numbers, and a column for each point: that run's part in the error of
/// the point's mean. The rows are independent, and the sum of their squares is the means' covariance. `own`
/// gets the variance from the runs that had numbers of their own. It needs the runs' values.
Matrix replication_errors(const Observations& data, Vector& own);

/// How far a 95% interval reaches to either side of an estimate.
struct Margins {
  double sd = 0, below = 0, above = 0;
};

/// What the runs show of the error of any weighted sum of the points' means, such as an effect or a
/// prediction.
class Scatter {
 public:
  enum class Source {
    replications,
    paired_replications,
    unpaired_summaries,  // of runs with common random numbers
    residuals,
    small_effects,  // Lenth (1989)
    nothing,        // so the whole spread of the runs is taken for noise
    no_noise
  };

  /// From the replications if they suffice, and otherwise from the fit.
  Scatter(const Observations& data, const Regression& fit, bool from_replications);

  Source source() const { return source_; }
  bool is_shared() const {
    return source_ == Source::paired_replications || source_ == Source::unpaired_summaries;
  }
  double freedom() const { return freedom_; }
  bool allows_for_skew() const { return (jumps_.array() != 0).any(); }
  /// Of one run at each point.
  const Vector& variances() const { return variances_; }

  double variance(const Vector& weights) const;
  /// `further` is a variance that the estimate has besides that of the noise.
  Margins margins(const Vector& weights, double further = 0) const;
  /// Between the sums whose weights are the rows of a and those of b.
  Matrix covariance(const Matrix& a, const Matrix& b) const;

 private:
  void read_replications(const Observations& data);
  void read_residuals(const Observations& data, const Regression& fit);
  void pair_runs(const Observations& data);
  void allow_for_bounds(const Observations& data);
  double freedom_of(const Array& shares) const;

  Source source_ = Source::no_noise;
  double freedom_ = 0;
  Vector counts_, variances_;
  Vector freedoms_;  // of each variance
  /// Each point's third moment over its variance: by how much the variance rises with the mean.
  Vector jumps_;
  /// The means' covariance is the diagonal matrix of `own_`, plus shared_' shared_.
  Vector own_;
  Matrix shared_;
};

}  // namespace simsurf::classical

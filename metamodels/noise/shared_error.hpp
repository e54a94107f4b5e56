#pragma once

#include <simsurf/metamodels/local/point_index.hpp>
#include <simsurf/metamodels/noise/additive_variance.hpp>

namespace simsurf {

/// Under common random numbers a replication is high or low at all the nearby points together. That part of
/// the noise is a smooth surface itself: no fit averages it away, and no held-out point shows it. Only the
/// scatter between replications does.
class SharedError {
 public:
  /// Null unless runs shared their random numbers, and some point's replications differ.
  static std::shared_ptr<const SharedError> of(const Observations& data);
  static std::shared_ptr<const SharedError> from_archive(const Archive& archive, const Observations& data);
  Archive archive() const;

  explicit SharedError(const Observations& data);

  /// The share of a mean's variance that differs from point to point, and so acts as independent noise.
  double own_share() const { return own_share_; }
  /// The data as if its noise were only that.
  Observations own_part(Observations data) const;

  struct Sizes {
    Array noise_sd;  // of one replication, all its noise included
    Array margin;    // half the width of the shared error's 95% t interval
  };
  /// At points in natural units.
  Sizes at(const Table& x) const;

 private:
  void scale_to_points(const Observations& data);
  double neighbours_correlation(const Observations& data) const;

  Domain domain_;
  PointIndex index_;
  Array runs_, shared_runs_;  // at each point: all, and those whose numbers another point had too
  AdditiveVariance smoothed_;
  Array ratios_;            // each point's sample variance over the smoothed one; 1 for a single run
  double correlation_ = 1;  // of one replication's noise at neighbouring points
  double own_share_ = 1;
  double freedom_ = 1;  // of the variances, which all rest on the same few replications
};

/// Whether the points shared their random numbers, but have no replications to show what that costs.
bool hides_shared_error(const Observations& data);

}  // namespace simsurf

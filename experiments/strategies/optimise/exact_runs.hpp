#pragma once

#include <simsurf/experiments/strategies/evidence.hpp>

namespace simsurf::search {

/// The runs of a model without noise: one for each point, best first. Those that keep the limits go by their
/// objective, then come the rest by how near they are, and then those that failed.
class ExactRuns {
 public:
  explicit ExactRuns(const Evidence& evidence);

  Index size() const { return std::ssize(samples_); }
  const Sample& sample(Index rank) const { return samples_[rank]; }
  Point x(Index rank) const { return evidence_.x(samples_[rank].point); }
  /// -1 if the point has no run.
  Index rank_of(Point x) const;
  bool has_failed(Index rank) const { return samples_[rank].events(evidence_.failure_rate()) > 0; }
  /// Infinite if it breaks a limit or failed.
  double objective(Index rank) const;
  /// From the best objective to that of a middling point among the first that were run.
  double spread() const;
  /// The ranks of the points nearest to this one, itself first.
  std::vector<Index> nearest(Index rank, Index count) const;
  /// A point that can be repeated, and differs from its neighbours far more steeply than the first points do
  /// from theirs. That is a cliff, or it is chance.
  std::optional<Index> jump() const;
  /// In the order in which they were run.
  std::vector<Sample> samples_of(const std::vector<Index>& ranks) const;

 private:
  const Evidence& evidence_;
  std::vector<Sample> samples_;
  Table unit_;
};

}  // namespace simsurf::search

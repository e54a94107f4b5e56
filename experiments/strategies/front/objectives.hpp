#pragma once

#include <deque>

#include <simsurf/experiments/strategies/optimise/surrogates.hpp>

namespace simsurf::front {

/// The log, read through each objective in turn as if it were a goal's only one. The first has the limits.
class Objectives {
 public:
  Objectives(const StudySpec& spec, const Goal& goal, const RunLog& log);
  Objectives(const Objectives&) = delete;
  Objectives& operator=(const Objectives&) = delete;

  Index size() const { return std::ssize(goals_); }
  const Criterion& criterion(Index k) const { return goals_[k].criteria[0]; }
  const search::Evidence& evidence(Index k = 0) const { return evidence_[k]; }
  /// On which the objective is fitted, and its part of the front is measured. It is nearly a logarithm if the
  /// first values span several orders of magnitude, and otherwise leaves them as they are.
  const search::Warp& scale(Index k) const { return scales_[k]; }
  bool is_deterministic() const { return evidence().is_deterministic(); }

  /// For a model without noise: the points that keep the limits, and their objectives on those scales.
  std::pair<std::vector<Index>, Table> feasible_runs() const;

 private:
  std::vector<Goal> goals_;
  std::deque<search::Evidence> evidence_;
  std::vector<search::Warp> scales_;
};

/// What some points are expected to give, on the objectives' scales.
struct Forecast {
  void append(const Forecast& more);
  Forecast of(const std::vector<Index>& rows) const;

  Table x, means, sds;
  /// That a point keeps the limits, and that its runs work.
  std::vector<double> chances;
};

/// What the runs say of every objective and limit, at any point.
class FrontSurrogates {
 public:
  /// For each objective, what starts its fits.
  using Memory = std::vector<std::vector<std::vector<double>>>;

  FrontSurrogates(const Objectives& objectives, Memory& memory, Stream stream);

  Forecast expected(const Table& x) const;
  /// With no doubt left, but the margins that a recommendation has before a check of so many runs.
  Forecast cautious(const Table& x, double checks) const;
  /// The row that comes nearest to keeping the limits.
  Index nearest_miss(const Table& x) const;
  /// The point whose runs the others predict worst, if chance would hardly put it so far off.
  std::optional<Index> outlier() const;

 private:
  /// On the objective's scale, for a value on its surrogate's.
  double value_of(Index objective, double fitted) const;

  const Objectives& objectives_;
  std::vector<std::unique_ptr<const search::Surrogates>> surrogates_;
};

}  // namespace simsurf::front

#pragma once

#include <simsurf/analysis/inference/intervals.hpp>
#include <simsurf/experiments/strategies/evidence.hpp>

namespace simsurf::search {

/// Estimates and intervals at one point, from its runs from replication `first` on.
class Estimator {
 public:
  /// With `whole_study`, the intervals allow for the extremes of the study's other runs.
  Estimator(const Evidence& evidence, Index point, Index first, bool whole_study);

  Estimate of(const Term& term) const;
  /// Its ingredients' intervals are carried through the expression, and combined by their correlations (Zou
  /// and Donner 2008). An end is infinite if the runs are too few to bound a quantile.
  Estimate of(const Criterion& criterion) const;

 private:
  /// What one source of error does to a criterion.
  struct Effect {
    double down = 0, up = 0;
    std::vector<double> influences{};
  };

  Estimate of(const Term& term, const Table& runs) const;
  Tails tails_of(const Series& series, Point own) const;
  Effect effect_of(const Criterion& criterion, const Term& term, const Table& runs,
                   const std::vector<double>& centre) const;
  Effect effect_of_means(const Criterion& criterion, const std::vector<Term>& means, const Table& runs,
                         const std::vector<double>& centre) const;

  const Evidence& evidence_;
  Index point_;
  Table runs_;
  bool whole_study_;
  double confidence_;
};

/// A criterion's estimate in the user's sense, in which one to be made large is not negated.
Estimate signed_as(const Estimate& estimate, double sign);

/// The squared distance on the unit scale. Different levels of a category are 1 apart.
double squared_distance(const Domain& domain, Point a, Point b);

}  // namespace simsurf::search

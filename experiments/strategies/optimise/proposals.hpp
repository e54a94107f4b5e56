#pragma once

#include <simsurf/analysis/questions/support.hpp>
#include <simsurf/core/linear_rules.hpp>
#include <simsurf/experiments/strategies/optimise/surrogates.hpp>

namespace simsurf::search {

/// Where a search may go.
struct FeasibleRegion {
  /// The rows that are allowed, each once, moved onto the linear rules and a mixture's relations.
  Table settle(const Table& unit) const;
  /// Points of the unit cube at random, which keep the linear rules.
  Table anywhere(Index count, Stream& stream) const;
  /// The point in the box that the surrogates favour, with caution.
  std::vector<double> favourite(const Surrogates& surrogates, const Box& box, const Table& hints,
                                Index samples, double checks, Stream stream) const;

  const Domain& domain;
  Support support;
  /// Points that must not be run again.
  std::set<std::vector<double>> spent{};
  LinearRules rules{domain};
};

/// The mean of a normal variable's positive part, if `gap` is its own mean.
double expected_gain(double gap, double sd);
/// The chance that a normal variable is not positive.
double chance_kept(double mean, double sd);
/// What a point's worth is multiplied by, for the chance that its run works.
double weight_of_survival(double survival);

/// Appends points at all distances from the seeds, in the unit cube. In many inputs, only some change at
/// once.
void add_around(const Domain& domain, const Table& seeds, Index count, Table& unit, Stream& stream,
                double scale = 1);

/// The rows, best first: those that keep the limits by their objective, and then the rest by how near they
/// come.
std::vector<Index> ranked(const Table& values);

struct Exploration {
  Index count, runs;  // the points wanted, and each one's runs
  Table pending;      // points whose runs are still out
  /// Of the `count`, so many are chosen for what they would tell of where the optimum is.
  Index placing = 0;
};

/// Points from anywhere, by the expected improvement on the best that is likely to keep the limits. Each is
/// chosen as if the pending and the earlier ones had been run, and had given what was expected.
Table explore(const FeasibleRegion& feasible, const Surrogates& surrogates, const Table& known,
              Point favourite, const Exploration& wanted, Stream stream);

struct Proposal {
  std::vector<double> x{};  // empty if no point is left
  /// The logarithm of the improvement that is expected there, on the compressed scale. While nothing keeps
  /// the limits, that of the chance to.
  double log_gain = -kInfinity;
};

/// For an exact model: the new point in the box with the most expected improvement on `best`, which is the
/// objective at the first of the `leaders`, or infinite.
Proposal most_promising(const FeasibleRegion& feasible, const Surrogates& surrogates, const Box& box,
                        const Table& leaders, double best, Stream stream);

/// A box around the best point, which follows it and shrinks as far as the noise allows.
struct TrustRegion {
  Box box(const Domain& domain) const;
  /// The centre, and pairs of opposite points around it.
  Table design(const FeasibleRegion& feasible, Index count, Stream stream) const;
  /// Moves to `next`. Each radius grows if the step reached it, and otherwise tends to the distance over
  /// which some criterion changes by a few times the noise of `runs` runs.
  void move(const Domain& domain, const Surrogates& surrogates, std::vector<double> next, Index runs);
  /// Whether a point is near enough to say something of the box.
  bool is_near(const Domain& domain, Point x) const;

  std::vector<double> centre;  // natural units
  std::vector<double> radii;   // unit scale
};

}  // namespace simsurf::search

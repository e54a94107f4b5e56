#pragma once

#include <simsurf/experiments/strategies/evidence.hpp>

namespace simsurf::search {

/// How a search divides the runs from `start` to `budget`. It goes through the stages in this order.
struct Plan {
  static constexpr Index kLeastChecks = 10;

  /// `wanted_checks` are the fresh runs that an earlier check found it would need. `width` is as in Pacing.
  Plan(const Evidence& evidence, Index start, Index budget, Index wanted_checks, Index width);
  /// The further runs with which a search would give its check so many.
  static Index runs_for_checks(const StudySpec& spec, const Goal& goal, Index checks);

  /// The points of a first design that must be back before anything is learnt from it.
  static Index enough_of(Index opening) { return opening / 4 + 2; }

  /// The runs spent by the end of each stage; the check takes the rest.
  Index global_end, local_end, contest_end, checks;
  /// Of the check's runs: those that its limits and terms call for, and those kept to repeat lone extremes.
  Index needed_checks = 0, repeats = 0;

  /// The fewest runs at a point that give every term a value.
  Index least_runs = 1;
  /// In the global stage: a point's runs, the points in a batch, and those of the first design.
  Index runs_each = 1, batch = 4, opening = 0;
  /// In the local stage: the points in a step, and the steps.
  Index stencil = 0, steps = 0;
  bool has_limits;  // on random values
  bool limits_a_chance = false;
  /// Whether the search needs levels, which show only over many streams, more than it needs differences.
  bool shares_no_numbers = false;
  /// The fewest points to learn from.
  Index fewest_points = 0;

 private:
  void size_check(const Evidence& evidence, Index runs, Index wanted_checks);
  void divide_stages(const Evidence& evidence, Index start, Index runs, Index width);
  void plan_exact(const Domain& domain, Index start, Index budget, Index width);
};

}  // namespace simsurf::search

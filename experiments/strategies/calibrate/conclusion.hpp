#pragma once

#include <simsurf/experiments/strategies/calibrate/match.hpp>
#include <simsurf/experiments/strategies/calibrate/particles.hpp>

namespace simsurf::calibrate {

/// What the emulators say once the waves are over, before fresh runs put it to the test.
struct Conclusion {
  /// The first `checked` of its sample are to be run.
  static Conclusion draw(const Match& match, const TargetRuns& runs, const search::FeasibleRegion& feasible,
                         Index checked, Stream stream);

  Archive archive() const;
  static Conclusion from_archive(const Archive& archive);

  /// Equally likely settings. Empty if all are ruled out.
  Table sample{};
  /// The likeliest, or the nearest miss.
  std::vector<double> best{};
  double share_left = 0;  // of the allowed region, which is not ruled out
  /// If all is ruled out: some targets that no setting matches together, and of which none can be spared.
  std::vector<Index> conflict{};
  /// Whether even the best settings are further from all the targets together than chance explains.
  bool is_strained = false;
  RunCut cut{};

  /// A row for each checked point, with a lower and an upper bound for each target: on what its run should
  /// give, and on what counts as agreeing with the target.
  Table foreseen{}, agreeing{};
};

/// Points that are spread evenly over what these targets do not rule out; or if they rule out all, the
/// nearest misses. Their `mass` is the share that is left.
Particles not_ruled_out(const Match& match, const std::vector<Index>& targets,
                        const search::FeasibleRegion& feasible, Index count, Stream stream);

}  // namespace simsurf::calibrate

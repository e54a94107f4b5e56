#pragma once

#include <simsurf/experiments/runs/chunk.hpp>
#include <simsurf/experiments/runs/sampling.hpp>

namespace simsurf {

/// In `run` and `simulate`, a point's streams follow from its row in the design.
RunSite site_by_row(const SamplingPlan& plan, Index point, Point x);

/// In a study they follow from its values, by the inputs' and levels' names, and from nothing else: so more
/// points, wider ranges or further levels neither repeat a run nor reuse a stream.
class SitesByValue {
 public:
  SitesByValue(const Domain& domain, std::uint64_t seed, bool common_random_numbers);

  RunSite operator()(Point x, Index run_length, Activity activity = Activity::study) const;

 private:
  std::vector<std::uint64_t> names_;
  std::vector<std::vector<Hash>> levels_;
  Hash fixed_{};
  std::uint64_t seed_;
  bool common_;
};

}  // namespace simsurf

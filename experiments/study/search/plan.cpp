#include <algorithm>

#include <simsurf/experiments/study/search/plan.hpp>

namespace simsurf::search {

Plan::Plan(const StudySpec& spec, const Goal& goal, Index start, Index budget) {
  const Index runs = budget - start, d = spec.domain.dimension(), width = encoded_dimension(spec.domain);
  const auto share = [&](double part) { return Index(part * double(runs)); };
  has_limits = std::any_of(goal.criteria.begin() + 1, goal.criteria.end(),
                           [](const Criterion& limit) { return !limit.exact; });
  checks = std::min(std::clamp<Index>(share(has_limits ? 0.13 : 0.06), 10, 10'000), runs);
  contest_end = budget - checks;

  // A surrogate is refitted for every batch, which bounds the points that the global stage can use.
  const Index most_points = std::clamp<Index>(70 + 15 * width, 100, 260);
  const Index movable = std::count_if(spec.domain.inputs.begin(), spec.domain.inputs.end(),
                                      [](const Input& input) { return !input.is_categorical(); });
  const bool is_small = spec.domain.combinations() <= 4 * double(most_points),
             is_discrete = std::isfinite(spec.domain.combinations());
  const bool has_local = !is_small && movable > 0 && runs >= std::max<Index>(250, 25 * movable);
  double contest = is_discrete && !has_local ? 0.3 : 0.06;
  if (runs < (is_discrete ? 60 : 250)) contest = 0;
  local_end = goal.tolerance ? start : contest_end - share(contest);
  global_end = has_local ? start + std::min(share(runs < 1000 ? 0.4 : 0.25), local_end - start) : local_end;

  const Index global = global_end - start;
  runs_each = std::max<Index>((global + most_points - 1) / most_points, 1);
  const Index points = global / runs_each;
  batch = std::clamp<Index>(points / 18, points < 40 ? 2 : 4, 12);
  opening = std::min(std::max(points / 4, std::min<Index>(width, 20) + 3), points);
  stencil = std::max<Index>(2 * movable + 3, 9);
  steps =
      has_local ? std::clamp<Index>((local_end - global_end) / stencil, 1, 16 + std::min<Index>(d, 10)) : 0;
}

}  // namespace simsurf::search

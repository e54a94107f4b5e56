#include <algorithm>
#include <bit>
#include <cmath>
#include <deque>

#include <simsurf/core/data/point_groups.hpp>
#include <simsurf/core/settings/value.hpp>
#include <simsurf/designs/allowed.hpp>
#include <simsurf/designs/polytope.hpp>
#include <simsurf/designs/sobol.hpp>

namespace simsurf {
namespace {

/// How far ahead a point of a level that is behind may be taken from. More would spoil the spread.
constexpr Index kLookAhead = 64;
/// The numbers drawn before a region is given up as too thin.
constexpr double kMostDrawn = 1.6e7, kMostDrawnDirectly = 2e5;

/// The first rows, taking at each step the earliest whose levels are least ahead.
Table balanced(const Domain& domain, const Table& points, Index count) {
  std::vector<Index> categories = indices(domain.dimension());
  std::erase_if(categories, [&](Index j) { return !domain.inputs[j].is_categorical(); });
  Table used(std::ssize(categories), kMostLevels);
  const auto lead = [&](Index i) {
    double total = 0;
    for (Index c = 0; c < used.rows(); ++c) total += used(c, Index(points(i, categories[c])));
    return total;
  };
  std::deque<Index> window;
  Table result(0, points.columns());
  for (Index next = 0; result.rows() < std::min(count, points.rows());) {
    while (next < points.rows() && std::ssize(window) < (categories.empty() ? 1 : kLookAhead))
      window.push_back(next++);
    const auto best =
        std::min_element(window.begin(), window.end(), [&](Index a, Index b) { return lead(a) < lead(b); });
    for (Index c = 0; c < used.rows(); ++c) ++used(c, Index(points(*best, categories[c])));
    result.append(points.row(*best));
    window.erase(best);
  }
  return result;
}

Stream probing_stream() { return StreamAddress(0, Activity::design).stream(); }

/// The points that a quick search of the box tries.
Index probes_of(const Domain& domain) { return 4'000'000 / (domain.dimension() + 10); }

bool is_hit_by_chance(const Domain& domain, bool with_bounds) {
  for (const Index count : {Index{256}, probes_of(domain)}) {
    Table unit = spread_points(count, domain.dimension(), probing_stream());
    if (with_bounds)
      for (double& u : std::span(unit.data(), unit.values().size())) u = std::clamp(1.1 * u - 0.05, 0.0, 1.0);
    const Table points = domain.from_unit(unit);
    for (Index i = 0; i < points.rows(); ++i)
      if (domain.allows(points.row(i))) return true;
  }
  return false;
}

/// The candidates that are allowed: `wanted` of them if it can, and not all if `count` is out of reach.
Table by_rejection(const Domain& domain, Index count, Index wanted, const Candidates& candidates,
                   bool is_sequence, bool has_curved_equality) {
  constexpr double kLuckSds = 4;
  const double most = std::max(std::min(kMostDrawn / double(domain.dimension()), 64 * domain.combinations()),
                               std::min(20.0 * double(count), double(count) + kMostDrawn));
  for (auto drawn = double(wanted);;) {
    Table found = distinct_allowed(domain, candidates(Index(drawn)));
    const auto hits = double(found.rows());
    const bool is_hopeless = domain.combinations() == kInfinity &&
                             (square(std::sqrt(hits) + kLuckSds) / drawn * most < double(count) ||
                              (has_curved_equality && hits == 0 && drawn >= double(probes_of(domain))));
    if (found.rows() >= wanted || drawn >= most || hits == domain.combinations() || is_hopeless) return found;
    const double shortfall = double(wanted) / std::max(hits, 1.0);
    drawn = std::min(
        std::ceil(drawn * (is_sequence ? std::max(shortfall * 1.2, 2.0) : std::max(shortfall, 1.02))), most);
    if (has_curved_equality && hits == 0) drawn = std::min(drawn, double(probes_of(domain)));
  }
}

/// Adds candidates to `found`, with the inputs that the linear rules read drawn from the region that those
/// allow.
Table topped_up(const Domain& domain, const LinearRules& rules, const Table& found, Index wanted,
                const Candidates& candidates) {
  const double most = std::max(kMostDrawnDirectly / double(domain.dimension()), 4.0 * double(wanted));
  for (Index drawn = wanted;; drawn = std::min(4 * drawn, Index(most))) {
    Table points = candidates(drawn), all = found;
    // The candidates bring the design's seed.
    std::uint64_t seed = 0;
    for (const double value : points.row(0)) seed = std::rotl(seed, 7) ^ std::bit_cast<std::uint64_t>(value);
    PolytopeSampler sampler(domain, rules, StreamAddress(seed, Activity::design).stream());
    for (Index i = 0; i < points.rows(); ++i)
      if (sampler.draw(points.row(i))) all.append(points.row(i));
    all = distinct_allowed(domain, all);
    if (all.rows() >= wanted || drawn == Index(most) || sampler.is_empty()) return all;
  }
}

bool is_sampled_directly(const Domain& domain, const LinearRules& rules) {
  const auto anywhere = [&](Index count) {
    return domain.from_unit(spread_points(count, domain.dimension(), probing_stream()));
  };
  return !rules.empty() && topped_up(domain, rules, Table(0, domain.dimension()), 1, anywhere).rows() > 0;
}

}  // namespace

Table distinct_allowed(const Domain& domain, const Table& points) {
  PointGroups groups(domain.dimension(), 0);
  std::vector<double> x(domain.dimension());
  for (Index i = 0; i < points.rows(); ++i) {
    for (Index j = 0; j < domain.dimension(); ++j) x[j] = domain.inputs[j].round(points(i, j));
    if (domain.contains(x) && domain.allows(x)) groups.group_of(x);
  }
  return groups.take_points();
}

Table allowed_points(const Domain& domain, Index count, const Candidates& candidates, bool is_sequence,
                     IfThin if_thin) {
  // A design that is no sequence is even only as a whole, so little of it should be left over.
  const Index wanted = count + (is_sequence ? kLookAhead : 0);
  const LinearRules rules(domain);
  const bool may_walk = if_thin == IfThin::sample_directly && !rules.empty() && count > 0;
  // The design's own points are more even than a walk's, so they are used wherever they reach the region.
  Table found(0, domain.dimension());
  if (!may_walk || (!rules.leave_no_volume() && is_hit_by_chance(domain, true)))
    found = by_rejection(domain, count, wanted, candidates, is_sequence, !rules.curved_equalities().empty());
  const bool was_exhausted =
      found.rows() > 0 && 64 * domain.combinations() * double(domain.dimension()) <= kMostDrawn;
  if (may_walk && found.rows() < count && !was_exhausted)
    found = topped_up(domain, rules, found, wanted, candidates);
  return balanced(domain, found, count);
}

bool allows_some_point(const Domain& domain, bool with_bounds) {
  return is_sampled_directly(domain, LinearRules(domain)) || is_hit_by_chance(domain, with_bounds);
}

std::string why_too_thin(const Domain& domain) {
  const LinearRules rules(domain);
  if (!rules.empty() && PolytopeSampler(domain, rules, probing_stream()).is_empty())
    return "'where' allows no point within the inputs' ranges; loosen it or widen them";
  if (!rules.curved_equalities().empty())
    return fmt::format(
        "'{}' is an equality that is not linear, which no point drawn at random keeps; work out one of its "
        "inputs from the others in the model, or allow a band, as in abs(a * b - 1) <= 0.01",
        excerpt(rules.curved_equalities()[0], 100));
  Domain linear{domain.inputs, domain.fixed};
  for (const LinearRule& rule : rules.all())
    linear.where.emplace_back(rule.text, domain.variables(), Location());
  if (!rules.empty() && !is_sampled_directly(linear, rules))
    return "no point was found that keeps the linear rules of 'where' and lies on the inputs' steps; check "
           "that "
           "its totals can be reached, or write a limit from both sides as one ==";
  return "'where' allows no point, or too small a part of the inputs' ranges to be found by chance; loosen "
         "it, "
         "narrow the ranges, or write it as linear rules, which are sampled directly";
}

}  // namespace simsurf

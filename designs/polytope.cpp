#include <algorithm>
#include <set>

#include <simsurf/designs/polytope.hpp>

namespace simsurf {
namespace {

constexpr Index kTableaux = 16, kStartingPoints = 32, kSweepsToForgetStart = 300, kSweepsPerDraw = 8;
/// A smaller entry of a tableau is rounding, and a pivot is at least this share of its row's largest entry.
constexpr double kTableauZero = 1e-11, kLeastPivot = 1e-3;

}  // namespace

PolytopeSampler::PolytopeSampler(const Domain& domain, const LinearRules& rules, Stream stream)
    : rules_(rules), stream_(stream) {
  std::set<Index> read;
  for (const LinearRule& rule : rules.all()) read.insert(rule.places.begin(), rule.places.end());
  read_.assign(read.begin(), read.end());
  find_start(domain);
  if (is_empty()) return;

  // Each column is in units of its variable's width, and each row's largest entry is 1.
  Table tableau(std::ssize(rules.all()), std::ssize(position_));
  for (Index r = 0, slack = std::ssize(read_); r < tableau.rows(); ++r) {
    const LinearRule& rule = rules.all()[r];
    for (std::size_t k = 0; k < rule.places.size(); ++k) {
      const Index v = std::ranges::lower_bound(read_, rule.places[k]) - read_.begin();
      tableau(r, v) = rule.slopes[k] * (upper_[v] - lower_[v]);
    }
    if (rule.relation != LinearRule::Relation::equal) {
      tableau(r, slack) = upper_[slack];
      ++slack;
    }
    const double largest =
        std::abs(std::ranges::max(tableau.row(r), {}, [](double a) { return std::abs(a); }));
    for (double& entry : tableau.row(r)) entry /= largest;
  }
  for (Index k = 0; k < kTableaux; ++k) bases_.push_back(directions_of(tableau));
  for (Index k = 0; k < kSweepsToForgetStart; ++k) sweep();
}

/// The mean of some points of the region, since a walk can be stuck at a corner.
void PolytopeSampler::find_start(const Domain& domain) {
  std::vector<double> x(domain.dimension()), mean(x.size());
  Index found = 0;
  for (Index k = 0; k < kStartingPoints; ++k) {
    for (const Index j : read_) x[j] = domain.inputs[j].lower + stream_.uniform() * domain.inputs[j].width();
    if (!rules_.project(x)) continue;
    ++found;
    for (const Index j : read_) mean[j] += (x[j] - mean[j]) / double(found);
  }
  if (found == 0) return;
  for (const Index j : read_) {
    // Half a step beyond its bounds gives those as much room as the other values.
    const double margin = domain.inputs[j].is_discrete() ? domain.inputs[j].step / 2 : 0;
    position_.push_back(mean[j]);
    lower_.push_back(domain.inputs[j].lower - margin);
    upper_.push_back(domain.inputs[j].upper + margin);
  }
  for (const LinearRule& rule : rules_.all()) {
    if (rule.relation == LinearRule::Relation::equal) continue;
    const double slack = std::max(-rule.excess(mean), 0.0);
    double reach = 0;
    for (std::size_t k = 0; k < rule.places.size(); ++k)
      reach += std::abs(rule.slopes[k]) * domain.inputs[rule.places[k]].width();
    position_.push_back(slack);
    lower_.push_back(0);
    upper_.push_back(slack + 2 * reach);
  }
}

/// Solves the rules for some variables, chosen at random. Each of the others then gives a direction.
std::vector<PolytopeSampler::Direction> PolytopeSampler::directions_of(Table tableau) {
  std::vector<Index> solved_for(tableau.rows(), -1);
  for (Index r = 0; r < tableau.rows(); ++r) {
    const double largest =
        std::abs(std::ranges::max(tableau.row(r), {}, [](double a) { return std::abs(a); }));
    if (largest < kTableauZero) continue;  // it follows from the earlier rules
    const std::vector<Index> order = permutation(tableau.columns(), stream_);
    const Index pivot = solved_for[r] = *std::ranges::find_if(
        order, [&](Index v) { return std::abs(tableau(r, v)) >= kLeastPivot * largest; });
    const double size = tableau(r, pivot);
    for (double& entry : tableau.row(r)) entry /= size;
    for (Index other = 0; other < tableau.rows(); ++other)
      if (const double times = tableau(other, pivot); other != r && times != 0)
        for (Index v = 0; v < tableau.columns(); ++v) tableau(other, v) -= times * tableau(r, v);
  }
  std::vector<Direction> directions;
  for (Index v = 0; v < tableau.columns(); ++v) {
    if (std::ranges::count(solved_for, v) > 0) continue;
    Direction& direction = directions.emplace_back(Direction{{v, upper_[v] - lower_[v]}});
    for (Index r = 0; r < tableau.rows(); ++r)
      if (const Index own = solved_for[r]; own >= 0 && std::abs(tableau(r, v)) > kTableauZero)
        direction.push_back({own, -tableau(r, v) * (upper_[own] - lower_[own])});
  }
  return directions;
}

void PolytopeSampler::sweep() {
  for (const Direction& direction : bases_[stream_.below(kTableaux)]) {
    double least = -kInfinity, most = kInfinity;
    for (const auto& [v, slope] : direction) {
      const double down = (lower_[v] - position_[v]) / slope, up = (upper_[v] - position_[v]) / slope;
      least = std::max(least, std::min(down, up));
      most = std::min(most, std::max(down, up));
    }
    if (!(least < most)) continue;
    const double along = least + (most - least) * stream_.uniform();
    for (const auto& [v, slope] : direction) position_[v] += along * slope;
  }
}

bool PolytopeSampler::draw(std::span<double> x) {
  if (is_empty()) return false;
  for (Index k = 0; k < kSweepsPerDraw; ++k) sweep();
  for (std::size_t v = 0; v < read_.size(); ++v) x[read_[v]] = std::clamp(position_[v], lower_[v], upper_[v]);
  return rules_.repair(x);
}

}  // namespace simsurf

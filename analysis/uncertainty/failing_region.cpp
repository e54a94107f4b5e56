#include <algorithm>
#include <numeric>

#include <fmt/format.h>

#include <simsurf/analysis/uncertainty/failing_region.hpp>

namespace simsurf {
namespace {

constexpr std::size_t kMostConditions = 3;
/// A cut stands if it beats the best cut of each of so many shuffles, which chance does once in a hundred.
constexpr int kShuffles = 99;
/// A further condition must keep this share of the breaks, or the region would stop being where they are.
constexpr double kLeastBreaksKept = 0.7;

struct Cut {
  double gain = 0;  // in the binomial log likelihood
  FailingRegion::Condition condition{};
};

/// Finds the best cut of some runs, for any choice of which of them are broken.
class Cutter {
 public:
  Cutter(const Domain& drawn, Table draws)
      : drawn_(drawn), draws_(std::move(draws)), terms_(draws_.rows() + 1) {
    for (Index k = 1; k <= draws_.rows(); ++k) terms_[k] = double(k) * std::log(double(k));
    for (Index j = 0; j < drawn.dimension(); ++j)
      std::ranges::stable_sort(orders_.emplace_back(indices(draws_.rows())), {},
                               [&](Index i) { return draws_(i, j); });
  }

  Cut best(const std::vector<bool>& broken) const {
    const Index n = draws_.rows(), total = std::ranges::count(broken, true);
    Cut found;
    for (Index j = 0; j < drawn_.dimension(); ++j) {
      const bool is_category = drawn_.inputs[j].is_categorical();
      for (Index k = 0, runs = 0, breaks = 0; k < n; ++k) {
        ++runs;
        breaks += Index(broken[orders_[j][k]]);
        const double value = draws_(orders_[j][k], j),
                     next = k + 1 < n ? draws_(orders_[j][k + 1], j) : kInfinity;
        if (next == value) continue;
        const double gain = fit(breaks, runs) + fit(total - breaks, n - runs) - fit(total, n);
        const bool is_worse_here = breaks * n > total * runs;
        if (gain > found.gain && runs < n)
          found = {gain, {j, is_category ? value : std::midpoint(value, next), is_category == is_worse_here}};
        if (is_category) runs = breaks = 0;
      }
    }
    return found;
  }

 private:
  double fit(Index breaks, Index runs) const { return terms_[breaks] + terms_[runs - breaks] - terms_[runs]; }

  const Domain& drawn_;
  Table draws_;
  std::vector<double> terms_;  // k log k
  std::vector<std::vector<Index>> orders_;
};

}  // namespace

bool FailingRegion::Condition::holds(const Domain& drawn, Point draw) const {
  return above == (drawn.inputs[input].is_categorical() ? draw[input] == value : draw[input] > value);
}

FailingRegion FailingRegion::find(const Domain& drawn, const Table& draws, const std::vector<bool>& broken,
                                  Stream stream) {
  std::vector<Index> inside = indices(draws.rows());
  FailingRegion region{{}, draws.rows(), std::ranges::count(broken, true)};
  while (region.conditions.size() < kMostConditions) {
    const Cutter cutter(drawn, draws.select_rows(inside));
    const std::vector<bool> own = select(broken, inside);
    const Cut cut = cutter.best(own);
    for (int k = 0; k < kShuffles; ++k)
      if (cutter.best(select(own, permutation(std::ssize(own), stream))).gain >= cut.gain) return region;
    std::erase_if(inside, [&](Index i) { return !cut.condition.holds(drawn, draws.row(i)); });
    const Index kept = std::ranges::count_if(inside, [&](Index i) { return broken[i]; });
    if (!region.conditions.empty() && double(kept) < kLeastBreaksKept * double(region.broken)) break;
    // A tighter bound on the same side takes the place of the looser.
    std::erase_if(region.conditions, [&](const Condition& earlier) {
      return earlier.input == cut.condition.input && earlier.above == cut.condition.above &&
             !drawn.inputs[earlier.input].is_categorical();
    });
    region.conditions.push_back(cut.condition);
    region.runs = std::ssize(inside);
    region.broken = kept;
  }
  return region;
}

std::string FailingRegion::spoken(const Domain& drawn) const {
  constexpr int kDigits = 3;
  Strings parts;
  for (const Condition& condition : conditions) {
    const Input& input = drawn.inputs[condition.input];
    parts.push_back(input.is_categorical()
                        ? fmt::format("{} is {}{}", input.name, condition.above ? "" : "not ",
                                      input.text(condition.value))
                        : fmt::format("{} is {} {}", input.name, condition.above ? "above" : "below",
                                      rounded_text(condition.value, kDigits)));
  }
  return join(parts, " and ");
}

}  // namespace simsurf

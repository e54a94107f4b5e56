#include <algorithm>

#include <simsurf/analysis/inference/differences.hpp>
#include <simsurf/analysis/scenarios/comparison.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf::scenarios {
namespace {

using Samples = std::vector<std::vector<double>>;

/// Each interval looks through about this many of the other runs for extremes.
constexpr std::size_t kRunsSearchedForTails = 3000;
/// Fewer equal whole numbers than this may be equal by chance.
constexpr Index kRunsToShowConstant = 5;
/// A linearised ratio holds only if its denominator is known to within this share.
constexpr double kLoosestBaseline = 0.5;
/// A difference below this share of the values is rounding.
constexpr double kRounding = 1e-12;

/// The samples that show a response's extremes: all of them, or if they are long, those with the largest
/// jumps.
Samples witnesses_among(const Samples& samples) {
  std::vector<std::pair<double, std::size_t>> order;
  for (std::size_t s = 0; s < samples.size(); ++s) order.emplace_back(-largest_jump(samples[s]), s);
  std::ranges::sort(order);
  Samples chosen;
  std::size_t runs = 0;
  for (const auto& [jump, s] : order) {
    if (runs >= kRunsSearchedForTails) break;
    runs += chosen.emplace_back(samples[s]).size();
  }
  return chosen;
}

Estimate scaled(const Estimate& estimate, double factor) {
  const auto [lower, upper] = std::minmax({estimate.lower * factor, estimate.upper * factor});
  return {estimate.mean * factor, lower, upper};
}

/// A scenario's runs beside the baseline's with the same random numbers.
struct Pairs {
  /// The scenario's values, less `factor` times the baseline's.
  std::vector<double> gaps(double factor) const {
    std::vector<double> result(own.size());
    for (std::size_t i = 0; i < own.size(); ++i) {
      const double gap = own[i] - factor * base[i];
      result[i] = std::abs(gap) <= kRounding * std::abs(base[i]) ? 0 : gap;
    }
    return result;
  }

  std::vector<double> own, base;
};

class ResponseComparison {
 public:
  ResponseComparison(const Runs& runs, Index response, Index most)
      : runs_(runs),
        response_(response),
        most_(most),
        is_exact_(runs.responses[response].kind == Response::Kind::exact),
        together_(1 - (1 - kConfidence) / double(std::max<Index>(runs.count() - 1, 1))) {
    for (Index s = 0; s < runs.count(); ++s) {
      std::ranges::copy_if(column(s), std::back_inserter(values_.emplace_back()),
                           [](double value) { return std::isfinite(value); });
      pairs_.push_back(s == runs.baseline ? Pairs() : pairs_of(s));
      gaps_.push_back(pairs_.back().gaps(1));
    }
    recognise_kind();
    value_witnesses_ = witnesses_among(values_);
    gap_witnesses_ = witnesses_among(gaps_);
  }

  Results results() const {
    Results all(runs_.count());
    for (Index s = 0; s < runs_.count(); ++s) {
      all[s].runs = std::ssize(values_[s]);
      all[s].mean = mean_of(s, kConfidence);
      if (runs_.responses[response_].kind != Response::Kind::ratio)
        all[s].sd = std::sqrt(Tally(values_[s]).variance());
    }
    const Estimate& base = all[runs_.baseline].mean;
    for (Index s = 0; s < runs_.count(); ++s) {
      if (s == runs_.baseline) continue;
      Result& result = all[s];
      if (gaps_[s].size() >= 2)
        compare_pairs(s, result);
      else
        compare_means(s, result);
      if (!(half_width(base) <= kLoosestBaseline * std::abs(base.mean)))
        result.relative = {holds_zero(base) ? kMissing : result.relative.mean};
      if (!std::isfinite(result.relative.mean)) result.relative = {};
    }
    return all;
  }

 private:
  Point column(Index s) const {
    const Point all = runs_.samples[s].values[response_];
    return all.first(std::min(std::ssize(all), most_));
  }

  Pairs pairs_of(Index s) const {
    const std::vector<Index>&keys = runs_.samples[s].keys, &base_keys = runs_.samples[runs_.baseline].keys;
    const Point own = column(s), base = column(runs_.baseline);
    Pairs pairs;
    for (std::size_t i = 0, j = 0; i < own.size(); ++i) {
      while (j < base.size() && base_keys[j] < keys[i]) ++j;
      if (j == base.size() || base_keys[j] != keys[i] || !std::isfinite(own[i] + base[j])) continue;
      pairs.own.push_back(own[i]);
      pairs.base.push_back(base[j]);
    }
    return pairs;
  }

  void recognise_kind() {
    const auto is_whole = [](Point values) {
      return std::ranges::all_of(values, [](double value) { return value == std::floor(value); });
    };
    const auto may_vary = [](Point values) {
      return !values.empty() && (std::ssize(values) < kRunsToShowConstant || Tally(values).variance() > 0);
    };
    is_share_ = std::ranges::all_of(values_, [](Point values) { return values.empty() || is_share(values); });
    is_count_ =
        is_share_ || (std::ranges::all_of(values_, is_whole) && std::ranges::any_of(values_, may_vary));
    is_normal_ = std::ranges::all_of(values_, looks_normal) && std::ranges::all_of(gaps_, looks_normal);
  }

  /// A count can always be one more or less than it has been.
  Tails with_steps(Tails tails, bool may_fall) const {
    if (is_count_ && tails.above.reach <= 1) tails.above = {1};
    if (is_count_ && may_fall && tails.below.reach <= 1) tails.below = {1};
    return tails;
  }

  Estimate mean_of(Index s, double confidence) const {
    const std::vector<double>& values = values_[s];
    if (values.empty()) return {};
    if (is_exact_) return Estimate::exactly(values[0]);
    if (is_share_) return share_interval(std::ranges::count(values, 1.0), std::ssize(values), confidence);
    return mean_interval(values, confidence,
                         with_steps(Tails::shown(values, value_witnesses_), std::ranges::min(values) != 0));
  }

  static Change change_of(const Estimate& difference) {
    if (holds_zero(difference)) return Change::unclear;
    return difference.lower > 0 ? Change::higher : Change::lower;
  }

  void compare_pairs(Index s, Result& result) const {
    const std::vector<double>& gaps = gaps_[s];
    const Tally gap(gaps), own(pairs_[s].own), base(pairs_[s].base);
    const bool is_plain = is_normal_ && !(is_count_ && gap.variance() < 1);
    const Tails tails = is_plain ? Tails() : with_steps(Tails::shown(gaps, gap_witnesses_), true);
    const auto interval = [&](Point values) {
      if (is_exact_) return Estimate::exactly(values[0]);
      return is_plain ? paired_t_interval(values, together_) : mean_interval(values, together_, tails);
    };
    result.pairs = gap.count();
    result.difference = interval(gaps);
    result.change = gap.mean() == 0 && gap.variance() == 0 ? Change::same : change_of(result.difference);
    if (gap.variance() > kRounding * own.variance())
      result.gain = (own.variance() + base.variance()) / gap.variance();
    if (base.mean() != 0)
      result.relative =
          relative_to(base.mean(), gap.mean(), interval(pairs_[s].gaps(own.mean() / base.mean())));
  }

  void compare_means(Index s, Result& result) const {
    const Estimate own = mean_of(s, together_), base = mean_of(runs_.baseline, together_);
    result.difference = independent_difference(own, base);
    result.change = result.difference.lower == 0 && result.difference.upper == 0
                        ? Change::same
                        : change_of(result.difference);
    result.relative = relative_to(base.mean, result.difference.mean,
                                  independent_difference(own, scaled(base, own.mean / base.mean)));
  }

  /// `rest` is of the scenario less its multiple of the baseline, whose error is that of the ratio.
  static Estimate relative_to(double base, double difference, const Estimate& rest) {
    return scaled({difference, difference + rest.lower - rest.mean, difference + rest.upper - rest.mean},
                  1 / std::abs(base));
  }

  const Runs& runs_;
  Index response_, most_;
  bool is_exact_;
  double together_;  // the confidence of each difference (Bonferroni)
  Samples values_, gaps_, value_witnesses_, gap_witnesses_;
  std::vector<Pairs> pairs_;
  bool is_share_ = false, is_count_ = false, is_normal_ = false;
};

}  // namespace

Results compare(const Runs& runs, Index response, Index most) {
  return ResponseComparison(runs, response, most).results();
}

}  // namespace simsurf::scenarios

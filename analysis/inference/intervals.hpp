#pragma once

#include <optional>

#include <simsurf/analysis/inference/estimate.hpp>
#include <simsurf/analysis/inference/tails.hpp>

namespace simsurf {

// Every interval is two-sided, and is of independent runs with no missing value.

/// Student's interval. The end that the runs' skewness points to moves out (Willink 2005), and each end
/// allows for one more run as extreme as any that these runs or the `tails` show.
Estimate mean_interval(Point values, double confidence, const Tails& tails = {});
/// Of one run's standard deviation (Bonett 2006), with the same allowance.
Estimate sd_interval(Point values, double confidence, const Tails& tails = {});

/// The exact interval of Clopper and Pearson (1934).
Estimate share_interval(Index events, Index runs, double confidence);
/// Whether every value is 0 or 1.
bool is_share(Point values);
/// The runs after which a share of `expected` would be shown to be at most `limit`. Nothing if no number of
/// runs within reason would do.
std::optional<Index> runs_to_show_share(double expected, double limit, double confidence);

/// An estimate, and each run's influence on it: the runs' mean influence has about the estimate's error.
struct Linearised {
  double value = kMissing;
  std::vector<double> influences{};
};
Linearised linearised_mean(Point values);
/// Missing for a single run. It is corrected for the bias that it has under normal noise.
Linearised linearised_sd(Point values);
/// The smooth estimate of Harrell and Davis (1982).
Linearised linearised_quantile(Point values, double level);

/// Between two order statistics, which holds for any distribution. An end is infinite if the runs are too
/// few.
Estimate quantile_interval(Point values, double level, double confidence);
/// The fewest runs with which both ends are finite.
Index runs_to_bound_quantile(double level, double confidence);

/// Of a - b, from the intervals of two independent estimates (Zou and Donner 2008).
Estimate independent_difference(const Estimate& a, const Estimate& b);

}  // namespace simsurf

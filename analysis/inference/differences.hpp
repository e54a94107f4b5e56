#pragma once

#include <simsurf/analysis/inference/intervals.hpp>

namespace simsurf {

/// Whether normal noise could well have given these runs' skewness and their farthest value. About 1 normal
/// sample in 100 fails.
bool looks_normal(Point values);

/// Of the mean of paired differences, where no run has spoken against normal noise: `mean_interval`, with
/// each end kept close to that of the paired t test.
Estimate paired_t_interval(Point differences, double confidence);

/// Values whose mean is the ratio of the totals, and has that ratio's error to first order. One is missing
/// where either of its parts is, and all are if the denominators add up to zero.
std::vector<double> ratio_pseudo_values(Point numerators, Point denominators);

}  // namespace simsurf

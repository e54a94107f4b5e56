#pragma once

#include <simsurf/experiments/strategies/calibrate/sample_check.hpp>
#include <simsurf/experiments/study/strategy.hpp>

namespace simsurf::calibrate {

/// A calibration in sentences and tables, and for the report.
Finding account_of(const search::Evidence& evidence, const Conclusion& conclusion, const SampleCheck& check);

/// Each of these inputs' histogram, and its plot against each other one.
Figure pairs_plot(const Domain& domain, const std::vector<Index>& inputs, const Table& sample);
/// Runs' values of a target's response, beside the target.
Figure runs_against(const Target& target, const std::string& name, Point values);

}  // namespace simsurf::calibrate

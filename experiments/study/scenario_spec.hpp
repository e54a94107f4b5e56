#pragma once

#include <simsurf/experiments/study/scenario_list.hpp>
#include <simsurf/experiments/study/study_spec.hpp>

namespace simsurf {

/// `scenarios`, `baseline`, `ratios` and `series`.
std::vector<Option> scenario_options();
/// The keys of `replications`, where that is not a count.
std::vector<Option> precision_options();

/// The runs that each point gets at first.
Index first_replications(const Options& options, const StudySpec& spec);

/// The simulator's settings, with those of the spec's `series` that it is to measure.
Value with_series(Value simulator, const Options& options);
/// The spec's series, and its responses without their items.
void read_responses(const Options& options, const ScenarioList& list, StudySpec& spec);
/// Makes the scenarios the spec's points. With none, and no input that varies, there is one.
void read_scenarios(const Options& options, const ScenarioList& list, StudySpec& spec);
/// Once the points and any goal are known.
void read_scenario_question(const Options& options, StudySpec& spec);

}  // namespace simsurf

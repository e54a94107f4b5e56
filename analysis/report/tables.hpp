#pragma once

#include <simsurf/analysis/scoring/results.hpp>

namespace simsurf {

/// The tables of a run by name: results, timings, parameters, observations and slopes. Every number is given
/// in full, as the CSV files have it. One that does not apply has no rows.
std::map<std::string, Sheet> data_tables(const Results& results);

/// The tables that the spec shows, rounded and captioned for people.
std::vector<Sheet> display_tables(const Results& results);

/// Names the curve that a row lies on as the swept `key` varies: its metamodel and the sweep's other entries.
std::string curve_name(const Results& results, const ResultRow& row, Index key);

}  // namespace simsurf

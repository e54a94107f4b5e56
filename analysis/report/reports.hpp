#pragma once

#include <simsurf/analysis/diagnosis/validation.hpp>
#include <simsurf/analysis/questions/sensitivity.hpp>
#include <simsurf/analysis/report/page.hpp>
#include <simsurf/analysis/scoring/results.hpp>

namespace simsurf {

/// Which metamodel did best; nothing if none has a score.
Strings run_answer(const Results& results);
/// A run's report, with only the figures that apply to it. Single fits are drawn for `cell`.
Page run_report(const Results& results, Index cell = 0);

/// `surfaces` has each validated metamodel fitted to all the data, or null where that failed.
Page validation_report(const std::string& title, const Observations& data,
                       const std::vector<Validation>& validations, const std::vector<SurfacePtr>& surfaces);

/// Adds a table and a plot of Sobol indices.
void add_sensitivity(Page& page, const std::string& model, const Domain& domain, const SobolIndices& indices);

}  // namespace simsurf

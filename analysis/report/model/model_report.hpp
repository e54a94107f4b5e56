#pragma once

#include <simsurf/analysis/question.hpp>
#include <simsurf/analysis/report/page.hpp>
#include <simsurf/analysis/sensitivity.hpp>

namespace simsurf {

/// The report on a study or a saved model: the answer, the surface, and last the diagnostics.
Page model_report(const ModelSet& models, const PointSource& source,
                  const std::optional<OptimumQuestion>& question = std::nullopt);

}  // namespace simsurf

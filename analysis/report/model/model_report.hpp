#pragma once

#include <simsurf/analysis/report/model/brief.hpp>
#include <simsurf/analysis/report/page.hpp>

namespace simsurf {

/// The report on a study or a saved model: the answer, the surface, and last the diagnostics.
Page model_report(const ModelSet& models, const PointSource& source,
                  const std::optional<OptimumQuestion>& question = std::nullopt);
Page model_report(const Brief& brief, const PointSource& source);

}  // namespace simsurf

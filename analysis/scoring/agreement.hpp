#pragma once

#include <simsurf/analysis/scoring/results.hpp>

namespace simsurf {

/// Sentences that count the relative differences that agree with the published ones, are better and are
/// worse. There are none if no row has both values.
Strings agreement_with_paper(const Results& results);

}  // namespace simsurf

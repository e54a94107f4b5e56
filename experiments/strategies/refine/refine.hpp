#pragma once

#include <simsurf/experiments/study/laboratory.hpp>

namespace simsurf {

/// Adds runs where they cut the responses' integrated error most, until the spec's budget or accuracy is
/// reached. Says which it was.
std::string refine(const StudySpec& spec, Laboratory& laboratory, Ledger& ledger);

}  // namespace simsurf

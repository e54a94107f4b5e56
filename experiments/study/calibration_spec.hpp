#pragma once

#include <simsurf/experiments/study/study_spec.hpp>

namespace simsurf {

Option calibration_option();
/// Reads `calibrate`, for a spec whose design and any goal have been read.
Calibration read_calibration(const Options& all, const StudySpec& spec);

}  // namespace simsurf

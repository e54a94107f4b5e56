#pragma once

#include <simsurf/analysis/report/page.hpp>
#include <simsurf/core/data/data_file.hpp>

#include "command.hpp"

namespace simsurf::cli {

Flag decimal_flag();
DecimalMark decimal_mark(const Arguments& arguments);

/// `own`, then the flags that say how to read a data file.
std::vector<Flag> with_data_flags(std::vector<Flag> own);
/// Reads the first operand, and tells the warnings.
std::shared_ptr<const Observations> load_data(const Arguments& arguments);

/// `own`, then --report and --svg, which `write_report` obeys.
std::vector<Flag> with_report_flags(std::vector<Flag> own);
void write_report(const Page& page, const Arguments& arguments);

/// The argument of --model: NAME, or {type: NAME, option: value}.
Value model_settings(const std::string& text);

}  // namespace simsurf::cli

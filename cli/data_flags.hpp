#pragma once

#include <simsurf/analysis/report/page.hpp>
#include <simsurf/core/data/data_file.hpp>
#include <simsurf/metamodels/metamodel.hpp>

#include "command.hpp"

namespace simsurf::cli {

/// A flag's columns. A name that has a comma in it is one name, if it is among the `known`.
Strings column_list(const Arguments& arguments, const std::string& flag, const Strings& known);

/// `own`, then the flags that say how a file is laid out.
std::vector<Flag> with_file_flags(std::vector<Flag> own);
FileOptions file_options(const Arguments& arguments);

/// `own`, then the flags that say how to read a data file.
std::vector<Flag> with_data_flags(std::vector<Flag> own);
/// Reads the operands, and tells the columns' roles and the warnings.
DataFile load_data(const Arguments& arguments, bool finds_scales, const std::string& command = "fit");
/// If the roles are a guess: the command again for each way to read the file, quoted for a shell.
Strings settling_commands(const std::string& command, const Arguments& arguments, const DataFile& file);
FitContext fit_context(const Arguments& arguments);

/// `own`, then --response and --fix, for a question to a saved model.
std::vector<Flag> with_question_flags(std::vector<Flag> own);

/// `own`, then --report and --svg, which `write_report` obeys.
std::vector<Flag> with_report_flags(std::vector<Flag> own);
void write_report(const Page& page, const Arguments& arguments);

/// The argument of --model: NAME, or {type: NAME, option: value}.
Value model_settings(const std::string& text);

}  // namespace simsurf::cli

#pragma once

#include <map>

#include <simsurf/analysis/report/sheet.hpp>
#include <simsurf/core/system/files.hpp>

namespace simsurf {

/// What identifies a row of a table: column names and their values.
using Facts = std::map<std::string, std::string>;

/// Values from a paper. They are only ever text, set beside the measured ones.
///
/// The sheet's title is the table that they belong to, which follows from its columns: `regime` means
/// observations, `parameter` parameters, `fit_seconds` or `seconds_per_prediction` timings, and otherwise
/// results. `table`, if not empty, keeps the rows whose column `table` has that value.
Sheet read_published(const Path& file, const std::string& table);

/// The `column` of the rows that agree with every fact for which the sheet has a column; empty if there is
/// none. Throws InputError if such rows disagree.
std::string published_value(const std::vector<Sheet>& published, std::string_view kind, const Facts& facts,
                            const std::string& column);

}  // namespace simsurf

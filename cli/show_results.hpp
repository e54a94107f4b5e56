#pragma once

#include <set>

#include <simsurf/analysis/report/reports.hpp>
#include <simsurf/analysis/report/tables.hpp>

#include "command.hpp"

namespace simsurf::cli {

/// Prints a run's answer and tables, and tells each metamodel's distinct warnings.
inline void show_results(const Results& results, bool with_warnings) {
  Strings tables;
  for (const std::string& paragraph : run_answer(results)) tables.push_back(wrapped(paragraph));
  for (const Sheet& sheet : display_tables(results)) tables.push_back(shown(sheet));
  print(join(tables, "\n"));
  std::set<std::string> told;
  for (const ResultRow& row : results.rows)
    for (const std::string& warning : row.summary.warnings)
      if (const std::string line = row.row.label + ": " + warning;
          with_warnings && told.size() < 20 && told.insert(line).second)
        tell("warning: " + line);
}

}  // namespace simsurf::cli

#include <algorithm>
#include <cmath>

#include <simsurf/analysis/scoring/published.hpp>
#include <simsurf/core/data/csv_reader.hpp>
#include <simsurf/core/error.hpp>

namespace simsurf {
namespace {

bool same(const std::string& a, const std::string& b) {
  const auto x = parse_cell(a, decimal_evidence(a)), y = parse_number(b);
  return x && y ? std::abs(*x - *y) <= 1e-9 * std::abs(*y) : fold_name(a) == fold_name(b);
}

}  // namespace

Sheet read_published(const Path& file, const std::string& table) {
  CsvReader reader(file);
  Sheet sheet;
  for (const std::string& column : reader.columns()) sheet.columns.push_back(fold_name(column));
  if (sheet.find("regime") >= 0) {
    sheet.title = "observations";
    if (const Index rate = sheet.find("growth_rate"); rate >= 0) sheet.columns[rate] = "mean";
  } else if (sheet.find("fit_seconds") >= 0 || sheet.find("seconds_per_prediction") >= 0) {
    sheet.title = "timings";
  } else {
    reader.require("published");
    sheet.title = sheet.find("parameter") >= 0 ? "parameters" : "results";
  }
  Strings tables;
  const Index table_column = table.empty() ? -1 : reader.require("table");
  while (reader.next()) {
    Strings row;
    for (Index j = 0; j < std::ssize(sheet.columns); ++j) row.push_back(reader.text(j));
    if (table.empty() || row[table_column] == table)
      sheet.rows.push_back(row);
    else if (std::find(tables.begin(), tables.end(), row[table_column]) == tables.end())
      tables.push_back(row[table_column]);
  }
  if (sheet.rows.empty() && !table.empty())
    throw InputError("{} has no table '{}'; {}", reader.name(), table, suggestion(table, tables));
  return sheet;
}

std::string published_value(const std::vector<Sheet>& published, std::string_view kind, const Facts& facts,
                            const std::string& column) {
  std::string found;
  for (const Sheet& sheet : published) {
    const Index wanted = sheet.find(column);
    if (sheet.title != kind || wanted < 0) continue;
    for (const Strings& row : sheet.rows) {
      bool agrees = true;
      for (std::size_t j = 0; j < row.size() && agrees; ++j) {
        const auto fact = facts.find(sheet.columns[j]);
        agrees = fact == facts.end() || same(row[j], fact->second);
      }
      if (!agrees) continue;
      if (!found.empty() && found != row[wanted])
        throw InputError("the published values give both {} and {} for one row; choose one with 'table'",
                         found, row[wanted]);
      found = row[wanted];
    }
  }
  return found;
}

}  // namespace simsurf

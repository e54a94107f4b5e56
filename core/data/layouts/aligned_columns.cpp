// Columns set apart by runs of blanks: Dakota's tabular files, NumPy's savetxt, R's write.table.
#include <algorithm>

#include <simsurf/core/data/csv_cells.hpp>
#include <simsurf/core/data/layouts/layout.hpp>

namespace simsurf::layouts {
namespace {

/// With `wide_gaps`, one space is part of a name.
Strings split_at_blanks(std::string_view line, bool wide_gaps = false) {
  line = trim(line);
  if (line.starts_with('%') || line.starts_with('#')) line = trim(line.substr(1));
  Strings cells;
  while (!line.empty()) {
    const bool quoted = line[0] == '"' && line.find('"', 1) != std::string_view::npos;
    std::size_t end = wide_gaps ? std::min(line.find("  "), line.find('\t')) : line.find_first_of(" \t");
    if (quoted) end = line.find('"', 1) + 1;
    cells.emplace_back(quoted ? line.substr(1, end - 2) : line.substr(0, end));
    line = trim(line.substr(std::min(end, line.size())));
  }
  return cells;
}

bool has_number(const Strings& cells) {
  return std::any_of(cells.begin(), cells.end(), [](const std::string& cell) {
    return parse_number(cell) || (cell.find(',') == std::string::npos && is_number(cell));
  });
}

bool is_aligned(const std::vector<std::string_view>& lines) {
  if (!lines.empty() && trim(lines[0]).starts_with("%eval_id")) return true;
  if (lines.size() < 2) return false;
  // Titles come first, so the later lines tell.
  const std::size_t width = split_at_blanks(lines.back()).size();
  return width > 1 && has_number(split_at_blanks(lines.back())) &&
         std::all_of(lines.begin() + std::ssize(lines) / 2, lines.end(),
                     [&](std::string_view line) {
                       return trim(line).find_first_of(",;|\t") == std::string_view::npos;
                     }) &&
         std::any_of(lines.begin(), lines.end(), [](std::string_view line) {
           return split_at_blanks(line).size() > 1 && !has_number(split_at_blanks(line));
         });
}

bool is_dakota_output(const std::string& name) {
  return std::ranges::any_of(
      std::array{"response_fn_", "obj_fn", "least_sq_term_", "nln_ineq_con_", "nln_eq_con_"},
      [&](const char* start) { return name.starts_with(start); });
}

}  // namespace

void aligned_columns(Source& source) {
  const std::vector<std::string_view> lines = source.first_lines();
  if (lines.empty() || (source.separator != ' ' && (source.separator != 0 || !is_aligned(lines)))) return;
  const std::size_t width = split_at_blanks(lines.back()).size();
  for (const std::string& name : split_at_blanks(lines[0]))
    if (is_dakota_output(name)) source.declared.outputs.push_back(name);
  source.separator = ',';
  source.change_lines([width](std::string_view line) {
    if (line.find_first_not_of("-=_ \t") == std::string_view::npos)
      return std::string();  // a rule under the names
    const Strings cells = split_at_blanks(line);
    const Strings wide = cells.size() > width ? split_at_blanks(line, true) : cells;
    return join_cells(wide.size() == width ? wide : cells);
  });
}

}  // namespace simsurf::layouts

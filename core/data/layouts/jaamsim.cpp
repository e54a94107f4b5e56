// JaamSim's run outputs: Scenario, Replication, the run parameters and the outputs, between tabs. With
// confidence intervals each output is followed by an unnamed column, which holds a half-width in the row
// that sums up a scenario. That row has no replication, and is passed over like any summary row.
#include <simsurf/core/data/layouts/layout.hpp>

namespace simsurf::layouts {
namespace {

/// 1.5[h] is 1.5.
std::string without_unit(const std::string& cell) {
  const std::size_t open = cell.find('[');
  const std::string_view number = trim(std::string_view(cell).substr(0, open));
  return cell.ends_with(']') && parse_number(number) ? std::string(number) : cell;
}

}  // namespace

void jaamsim(Source& source) {
  const std::vector<std::string_view> lines = source.first_lines(1);
  if (lines.empty() || !lines[0].starts_with("Scenario") || lines[0].find_first_of(",;\t") != 8) return;
  const char separator = lines[0][8];
  const std::string header(lines[0]);
  Strings names = split_cells(header, separator);
  const bool has_replications = names[1] == "Replication";
  std::vector<Index> kept;
  for (Index j = 0; j < std::ssize(names); ++j) {
    const bool is_half_width = j > 1 && names[j].empty() && !names[j - 1].empty();
    if (is_half_width) source.declared.outputs.push_back(names[j - 1]);
    if (!is_half_width || !has_replications) kept.push_back(j);
  }
  // An editor may have trimmed the tab that ends the header.
  const bool is_evident = separator == '\t' && has_replications;
  if (!is_evident && (source.declared.outputs.empty() || (separator != '\t' && !has_replications))) {
    source.declared.outputs.clear();
    return;
  }
  for (Index j = std::ssize(names) - 1; j > 1 && !has_replications; --j) {
    if (!names[j].empty()) continue;
    names[j] = names[j - 1] + " half-width";
    names[j - 1] += " mean";
  }
  source.separator = ',';
  source.change_lines([=](std::string_view line) {
    Strings cells = line == header ? names : split_cells(line, separator);
    while (cells.size() > names.size() && trim(cells.back()).empty()) cells.pop_back();
    const bool is_summary = has_replications && cells.size() > 1 && trim(cells[1]).empty();
    // Too long a row is left for the reader to refuse.
    if (cells.size() > names.size() && !is_summary) return join_cells(cells);
    cells.resize(names.size());
    for (std::string& cell : cells) cell = without_unit(cell);
    return join_cells(select(cells, kept));
  });
}

}  // namespace simsurf::layouts

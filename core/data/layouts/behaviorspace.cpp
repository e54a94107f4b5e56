// NetLogo's BehaviorSpace. Both forms start with six lines about the experiment. The table then has a row
// for each run and step: [run number], the parameters, [step], the reporters. The spreadsheet is that on its
// side, with a column for each run and reporter.
#include <algorithm>
#include <map>

#include <simsurf/core/data/layouts/layout.hpp>

namespace simsurf::layouts {
namespace {

constexpr const char* kRun = "[run number]";
constexpr const char* kStep = "[step]";

char separator_of(std::string_view line) {
  const std::size_t at = line.find_first_of(",;\t");
  return at == std::string_view::npos ? ',' : line[at];
}

struct Spreadsheet {
  Strings runs, reporters;  // for each column
  std::vector<Strings> parameters, steps;
};

Spreadsheet read_spreadsheet(const Source& source, char separator) {
  Spreadsheet sheet;
  for_each_line(source.text, [&](std::string_view line) {
    Strings cells = split_cells(line, separator);
    const std::string label = cells[0];
    if (label == kRun && (!sheet.runs.empty() || cells.size() < 2))
      throw InputError("{} must have one row of run numbers; give each experiment as a file of its own",
                       source.name);
    if (label == kRun) sheet.runs = cells;
    if (sheet.runs.empty() ||
        std::all_of(cells.begin(), cells.end(), [](const auto& cell) { return cell.empty(); }))
      return;
    if (sheet.runs.size() * (sheet.steps.size() + sheet.parameters.size()) > 20'000'000)
      throw InputError(
          "{} has over 20,000,000 cells, the limit for this form; use BehaviorSpace's table output",
          source.name);
    cells.resize(sheet.runs.size());
    if (label == "[all run data]" || label == "[initial & final values]" || label.starts_with("[final value"))
      sheet.reporters = cells;
    else if (!sheet.reporters.empty())
      sheet.steps.push_back(std::move(cells));
    else if (!label.starts_with('['))
      sheet.parameters.push_back(std::move(cells));
  });
  if (sheet.steps.empty())
    throw InputError("{} has no reporter's values; add a reporter to the experiment", source.name);
  return sheet;
}

void turn_spreadsheet(Source& source, char separator) {
  source.read_all();
  const Spreadsheet sheet = read_spreadsheet(source, separator);
  const auto each = std::size_t(std::count(sheet.runs.begin() + 1, sheet.runs.end(), sheet.runs[1]));
  const Strings reporters(sheet.reporters.begin() + 1, sheet.reporters.begin() + 1 + Index(each));
  const bool has_steps = std::count(reporters.begin(), reporters.end(), kStep) > 0;
  Strings names{kRun};
  for (const Strings& parameter : sheet.parameters) names.push_back(parameter[0]);
  source.declared.inputs.assign(names.begin() + 1, names.end());
  source.declared.outputs = reporters;
  std::erase(source.declared.outputs, kStep);
  if (!has_steps) names.emplace_back(kStep);
  names.insert(names.end(), reporters.begin(), reporters.end());
  std::string table = join_cells(names) + "\n";
  for (std::size_t first = 1; first + each <= sheet.runs.size() && !sheet.runs[first].empty(); first += each)
    for (std::size_t step = 0; step < sheet.steps.size(); ++step) {
      const auto values = std::span(sheet.steps[step]).subspan(first, each);
      if (std::all_of(values.begin(), values.end(), [](const auto& cell) { return cell.empty(); })) continue;
      Strings row{sheet.runs[first]};
      for (const Strings& parameter : sheet.parameters) row.push_back(parameter[first]);
      if (!has_steps) row.push_back(std::to_string(step));
      row.insert(row.end(), values.begin(), values.end());
      table += join_cells(row) + "\n";
      if (table.size() > 500'000'000)
        throw InputError("{} is too large in this form; use BehaviorSpace's table output", source.name);
    }
  source.text = std::move(table);
  source.separator = ',';
  source.notes.push_back(source.name +
                         ": read as a BehaviorSpace spreadsheet; line numbers below count its runs' steps");
}

}  // namespace

void behaviorspace(Source& source) {
  for (const std::string_view line : source.first_lines(12)) {
    if (line.find(kRun) > 1 && line.find(kStep) == std::string_view::npos) continue;
    const char separator = separator_of(line);
    const Strings names = split_cells(line, separator);
    if (names.size() > 1 && names[0] == kRun && parse_number(names[1]))
      return turn_spreadsheet(source, separator);
    if (const auto step = std::find(names.begin(), names.end(), kStep); step != names.end()) {
      source.declared.inputs.assign(names.begin(), step);
      std::erase(source.declared.inputs, kRun);
      source.declared.outputs.assign(step + 1, names.end());
      std::erase(source.declared.outputs, "");
      // With no reporter, how long each run lasted is all that was measured.
      if (source.declared.outputs.empty()) source.declared.outputs = {kStep};
    }
    // The lines above the names have numbers of their own, so they are emptied.
    const auto above = std::size_t(line.data() - source.text.data());
    source.text.replace(0, above, std::count(source.text.begin(), source.text.begin() + Index(above), '\n'),
                        '\n');
    return;
  }
}

}  // namespace simsurf::layouts

#include <algorithm>
#include <map>
#include <utility>

#include <fmt/format.h>

#include <simsurf/analysis/report/latex.hpp>
#include <simsurf/analysis/report/sheet.hpp>
#include <simsurf/core/data/csv_writer.hpp>

namespace simsurf {
namespace {

std::string one_line(std::string_view text) { return excerpt(text, text.size()); }

std::string escape_markdown(std::string_view text) {
  std::string result;
  for (const char c : one_line(text)) {
    if (std::string_view("\\`*_[]|~$").find(c) != std::string_view::npos) result += '\\';
    result += c == '<' || c == '>' || c == '&' ? escape_html({&c, 1}) : std::string(1, c);
  }
  return result;
}

Strings transformed(Strings cells, std::string (*change)(std::string_view)) {
  for (std::string& cell : cells) cell = change(cell);
  return cells;
}

/// Columns of numbers are set flush right.
bool is_numeric(const Sheet& sheet, std::size_t column) {
  return std::any_of(sheet.rows.begin(), sheet.rows.end(), [&](const Strings& row) {
    return parse_number(row[column].substr(0, row[column].find_first_of(" %"))).has_value();
  });
}

}  // namespace

std::string wrap(const std::string& paragraph, std::size_t width) {
  std::string text, line;
  for (const std::string& word : split(paragraph, ' ')) {
    if (!trim(line).empty() && text_width(line + word) > width) {
      line.back() = '\n';
      text += std::exchange(line, "  ");
    }
    line += word + " ";
  }
  if (!line.empty()) line.pop_back();
  return text + line + "\n";
}

std::string escape_html(std::string_view text) {
  static const std::map<char, std::string> kEntities{
      {'<', "&lt;"}, {'>', "&gt;"}, {'&', "&amp;"}, {'"', "&quot;"}, {'\'', "&#39;"}};
  std::string result;
  for (const char c : text) result += kEntities.contains(c) ? kEntities.at(c) : std::string(1, c);
  return result;
}

Index Sheet::find(std::string_view column) const {
  const auto found = std::find(columns.begin(), columns.end(), column);
  return found == columns.end() ? -1 : found - columns.begin();
}

void Sheet::drop_empty_columns() {
  for (Index j = std::ssize(columns) - 1; j >= 0; --j) {
    if (std::any_of(rows.begin(), rows.end(), [&](const Strings& row) { return !row[j].empty(); })) continue;
    columns.erase(columns.begin() + j);
    for (Strings& row : rows) row.erase(row.begin() + j);
  }
}

void Sheet::add_first_column(const std::string& name, const std::string& cell) {
  columns.insert(columns.begin(), name);
  for (Strings& row : rows) row.insert(row.begin(), cell);
}

std::string Sheet::csv() const {
  std::string text = csv_line(columns);
  for (const Strings& row : rows) text += csv_line(row);
  return text;
}

std::string Sheet::plain() const {
  std::vector<Strings> lines{transformed(columns, one_line)};
  for (const Strings& row : rows) lines.push_back(transformed(row, one_line));
  for (std::size_t j = 0; j < columns.size(); ++j) {
    std::size_t width = 0;
    for (const Strings& line : lines) width = std::max(width, text_width(line[j]));
    const bool right = is_numeric(*this, j);
    for (Strings& line : lines) line[j].insert(right ? 0 : line[j].size(), width - text_width(line[j]), ' ');
  }
  std::string text = title.empty() ? "" : one_line(title) + "\n";
  for (const Strings& line : lines) {
    text += join(line, "  ");
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  for (const std::string& note : notes) text += one_line(note) + "\n";
  return text;
}

std::string Sheet::fitted(std::size_t width) const {
  Sheet tidy{"", columns, rows, {}};
  std::vector<std::size_t> widths;
  for (std::size_t j = 0; j < columns.size(); ++j) {
    widths.push_back(text_width(tidy.columns[j] = excerpt(columns[j], width / 2 - 5)));
    for (Strings& row : tidy.rows) {
      const std::optional<double> number = parse_number(row[j]);
      const bool is_long = number && row[j].size() > 7 && row[j].find_first_of(".e") != std::string::npos;
      row[j] = is_long ? rounded_text(*number, 5)
                       : excerpt(row[j], j == 0 ? width / 2 - 5 : width - widths[0] - 5);
      widths[j] = std::max(widths[j], text_width(row[j]));
    }
  }
  std::string text = title.empty() ? "" : wrap(one_line(title), width);
  // Each part repeats the first column, which names the rows.
  for (std::size_t next = 1, parts = 0; !columns.empty() && (next < columns.size() || parts == 0); ++parts) {
    std::vector<Index> shown{0};
    for (std::size_t used = widths[0];
         next < columns.size() && (shown.size() == 1 || used + 2 + widths[next] <= width); ++next) {
      used += 2 + widths[next];
      shown.push_back(Index(next));
    }
    Sheet part{"", select(tidy.columns, shown), {}, {}};
    for (const Strings& row : tidy.rows) part.rows.push_back(select(row, shown));
    text += (parts > 0 ? "\n" : "") + part.plain();
  }
  for (const std::string& note : notes) text += wrap(one_line(note), width);
  return text;
}

std::string Sheet::markdown() const {
  std::string text = title.empty() ? "" : "### " + escape_markdown(title) + "\n\n";
  text += "| " + join(transformed(columns, escape_markdown), " | ") + " |\n|";
  for (std::size_t j = 0; j < columns.size(); ++j) text += is_numeric(*this, j) ? " ---: |" : " --- |";
  text += '\n';
  for (const Strings& row : rows) text += "| " + join(transformed(row, escape_markdown), " | ") + " |\n";
  for (const std::string& note : notes) text += "\n" + escape_markdown(note) + "\n";
  return text;
}

std::string Sheet::latex() const {
  // A float cannot break across pages, so a long table becomes several.
  constexpr std::size_t kRowsPerPage = 40;
  std::string alignment, text;
  for (std::size_t j = 0; j < columns.size(); ++j) alignment += is_numeric(*this, j) ? 'r' : 'l';
  for (std::size_t first = 0; first < rows.size(); first += kRowsPerPage) {
    text += fmt::format(
        "\\begin{{table}}[htbp]\n\\centering\\footnotesize\n\\caption{{{}{}}}\n\\begin{{tabular}}{{{}}}"
        "\n\\hline\n{} \\\\\n\\hline\n",
        escape_latex(title), first > 0 ? " (continued)" : "", alignment,
        join(transformed(columns, escape_latex), " & "));
    for (std::size_t r = first; r < std::min(rows.size(), first + kRowsPerPage); ++r)
      text += join(transformed(rows[r], escape_latex), " & ") + " \\\\\n";
    text += "\\hline\n\\end{tabular}\n";
    for (const std::string& note : notes) text += "\\par " + escape_latex(note) + "\n";
    text += rows.size() > kRowsPerPage ? "\\end{table}\n\\clearpage\n" : "\\end{table}\n";
  }
  return text;
}

std::string Sheet::html() const {
  std::vector<const char*> classes;
  for (std::size_t j = 0; j < columns.size(); ++j)
    classes.push_back(is_numeric(*this, j) ? " class=\"number\"" : "");
  const auto line = [&](const Strings& cells, const char* tag) {
    std::string text = "<tr>";
    for (std::size_t j = 0; j < cells.size(); ++j)
      text += fmt::format("<{0}{1}>{2}</{0}>", tag, classes[j], escape_html(cells[j]));
    return text + "</tr>\n";
  };
  std::string text =
      "<h2>" + escape_html(title) + "</h2>\n<div class=\"sheet\"><table>\n" + line(columns, "th");
  for (const Strings& row : rows) text += line(row, "td");
  text += "</table></div>\n";
  for (const std::string& note : notes) text += "<p class=\"note\">" + escape_html(note) + "</p>\n";
  return text;
}

Archive Sheet::archive() const {
  Archive archive;
  Strings cells;
  for (const Strings& row : rows) cells.insert(cells.end(), row.begin(), row.end());
  archive.put("title", title);
  archive.put("columns", columns);
  archive.put("cells", cells);
  return archive;
}

Sheet Sheet::from_archive(const Archive& archive) {
  Sheet sheet{archive.text("title"), archive.texts("columns"), {}, {}};
  for (const std::string& cell : archive.texts("cells")) {
    if (sheet.rows.empty() || sheet.rows.back().size() == sheet.columns.size()) sheet.rows.emplace_back();
    sheet.rows.back().push_back(cell);
  }
  return sheet;
}

}  // namespace simsurf

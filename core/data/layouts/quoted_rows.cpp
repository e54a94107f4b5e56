// A spreadsheet that expects another separator takes each row for one cell, and saves it in quotes.
#include <algorithm>

#include <simsurf/core/data/layouts/layout.hpp>

namespace simsurf::layouts {
namespace {

std::optional<std::string> inside_quotes(std::string_view line) {
  line = line.substr(0, line.find_last_not_of(";,\t ") + 1);
  if (line.size() < 2 || line.front() != '"' || line.back() != '"') return std::nullopt;
  std::string inside;
  for (std::size_t k = 1; k + 1 < line.size(); ++k) {
    if (line[k] == '"' && (line[++k] != '"' || k + 1 == line.size())) return std::nullopt;
    inside += line[k];
  }
  return inside;
}

}  // namespace

void rows_quoted_whole(Source& source) {
  // A single column may hold "1,5", but then its name has no separator.
  Index names = 0, rows = 0;
  for (const std::string_view line : source.first_lines()) {
    const std::optional<std::string> inside = inside_quotes(line);
    if (!inside && line.find('"') != std::string_view::npos) return;
    const std::string cells = inside.value_or(std::string(line));
    if (cells.find_first_of(",;\t") == std::string::npos) continue;
    const bool has_number =
        std::any_of(cells.begin(), cells.end(), [](char c) { return c >= '0' && c <= '9'; });
    names += std::any_of(cells.begin(), cells.end(),
                         [](unsigned char c) { return std::isalpha(c) != 0 && c != 'e' && c != 'E'; })
                 ? 1
                 : 0;
    rows += has_number ? (inside ? 1 : -1) : 0;
  }
  if (names == 0 || rows <= 0) return;
  source.change_lines([](std::string_view line) { return inside_quotes(line).value_or(std::string(line)); });
  source.notes.push_back(source.name + ": each row is in quotes as a whole, which are taken off");
}

}  // namespace simsurf::layouts

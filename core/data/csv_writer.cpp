#include <cmath>

#include <fmt/compile.h>

#include <simsurf/core/data/csv_writer.hpp>

namespace simsurf {
namespace {

bool looks_like_formula(std::string_view text) {
  return text.size() > 1 && std::string_view("=+-@\t\r").find(text[0]) != std::string_view::npos &&
         !parse_number(text);
}

}  // namespace

std::string csv_line(const Strings& cells) {
  std::string line;
  for (const std::string& cell : cells) {
    if (&cell != cells.data()) line += ',';
    const bool quoted = cell.find_first_of(",;\"\t\r\n") != std::string::npos || cell != trim(cell);
    if (quoted) line += '"';
    if (looks_like_formula(cell)) line += '\'';
    for (const char c : cell) line.append(c == '"' ? 2 : 1, c);
    if (quoted) line += '"';
  }
  return line + '\n';
}

void append_csv_numbers(std::string& line, Point values) {
  for (const double value : values) {
    char digits[32];
    if (!std::isnan(value)) line.append(digits, fmt::format_to(digits, FMT_COMPILE("{}"), value));
    line += ',';
  }
}

void append_csv_point(std::string& line, const Domain& domain, Point x) {
  for (Index j = 0; j < domain.dimension(); ++j) {
    if (!domain.inputs[j].is_discrete()) {
      append_csv_numbers(line, x.subspan(j, 1));
      continue;
    }
    line += csv_line({domain.inputs[j].text(x[j])});
    line.back() = ',';
  }
}

std::string_view without_formula_guard(std::string_view text) {
  return text.starts_with('\'') && looks_like_formula(text.substr(1)) ? text.substr(1) : text;
}

}  // namespace simsurf

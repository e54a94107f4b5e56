#include <algorithm>

#include <simsurf/core/data/csv_number.hpp>
#include <simsurf/core/table.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {
namespace {

constexpr std::string_view kDigits = "0123456789";

bool is_failed_run(std::string_view cell) {
  static constexpr std::string_view kWords[] = {
      "",      "na",      "n/a", "null",      "none",   "<na>",    "-",       ".",       "#n/a", "#div/0!",
      "#num!", "#value!", "#nv", "-nan(ind)", "1.#inf", "-1.#inf", "1.#qnan", "-1.#ind", "∞",    "-∞"};
  // Minitab writes one star for a missing value, and Fortran a row of them for one that does not fit.
  return cell.find_first_not_of('*') == std::string_view::npos ||
         std::find(std::begin(kWords), std::end(kWords), fold_name(cell)) != std::end(kWords);
}

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size()))
    text.replace(at, from.size(), to);
}

/// Removes `separator` from the whole part if it stands before every third digit there.
void ungroup(std::string& text, char separator) {
  const std::size_t start = text.find_first_not_of("+-");
  const std::size_t first = text.find_first_not_of(kDigits, start);
  if (first == std::string::npos || first == start || first - start > 3 || text[start] == '0') return;
  std::string plain = text.substr(0, first);
  std::size_t at = first;
  for (; at < text.size() && text[at] == separator; at += 4) {
    if (std::min(text.find_first_not_of(kDigits, at + 1), text.size()) != at + 4) return;
    plain += text.substr(at + 1, 3);
  }
  if (text.find_first_of("eE", at) == std::string::npos) text = plain + text.substr(at);
}

/// Fortran writes 1.5D+03, and drops the letter before three digits, as in 1.5-100.
void mend_fortran_exponent(std::string& text) {
  const std::size_t mark = text.find_first_of(".,"), end = text.find_first_not_of(kDigits, mark + 1);
  if (mark == std::string::npos || end == std::string::npos) return;
  if (text[end] == 'D' || text[end] == 'd')
    text[end] = 'e';
  else if ((text[end] == '+' || text[end] == '-') && end + 4 == text.size() && end > mark + 3)
    text.insert(end, "e");
}

}  // namespace

std::optional<double> parse_cell(std::string_view cell, DecimalMark mark) {
  if (mark != DecimalMark::comma)
    if (const auto plain = parse_number(cell)) return plain;
  std::string text(cell);
  if (mark == DecimalMark::comma && text.find('.') == std::string::npos) {
    std::replace(text.begin(), text.end(), ',', '.');
    if (const auto plain = parse_number(text)) return plain;
  }
  text = trim(cell);
  if (is_failed_run(text)) return kMissing;
  replace_all(text, "\u2212", "-");
  mend_fortran_exponent(text);
  for (const std::string_view separator : {"\u00A0", "\u202F", "\u2019", "'"})
    replace_all(text, separator, " ");
  ungroup(text, ' ');
  if (mark == DecimalMark::point) ungroup(text, ',');
  if (mark == DecimalMark::comma) {
    ungroup(text, '.');
    if (text.find('.') != std::string::npos) return std::nullopt;
    std::replace(text.begin(), text.end(), ',', '.');
  }
  return parse_number(text);
}

DecimalMark decimal_evidence(std::string_view cell) {
  const bool point = parse_cell(cell, DecimalMark::point).has_value();
  if (point == parse_cell(cell, DecimalMark::comma).has_value()) return DecimalMark::unknown;
  return point ? DecimalMark::point : DecimalMark::comma;
}

}  // namespace simsurf

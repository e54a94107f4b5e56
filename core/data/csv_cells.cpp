#include <algorithm>

#include <simsurf/core/data/csv_cells.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {
namespace {

bool has_only(std::string_view text, std::string_view allowed) {
  return !text.empty() && text.find_first_not_of(allowed) == std::string_view::npos;
}

}  // namespace

Amount::Amount(std::string_view cell) : number(cell) {
  static constexpr std::string_view kSymbols[] = {"%", "US$", "R$", "$", "€", "£", "¥", "₹", "₩", "₽"};
  std::string_view rest = trim(cell);
  // Accountants put a loss in brackets, with the symbol inside them or before.
  const auto take_sign = [&] {
    const bool bracketed = rest.size() > 2 && rest.front() == '(' && rest.back() == ')';
    if (!bracketed && !rest.starts_with('-')) return false;
    rest = trim(rest.substr(1, rest.size() - (bracketed ? 2 : 1)));
    return true;
  };
  bool negative = take_sign();
  for (const std::string_view known : kSymbols) {
    if (known != "%" && rest.starts_with(known))
      rest = trim(rest.substr(known.size()));
    else if (rest.ends_with(known))
      rest = trim(rest.substr(0, rest.size() - known.size()));
    else
      continue;
    negative = negative || take_sign();
    const std::string digits = (negative ? "-" : "") + std::string(rest);
    if (is_number(digits)) std::tie(number, symbol) = std::pair(digits, known);
    return;
  }
}

std::optional<double> Amount::value(DecimalMark mark) const {
  const std::optional<double> plain = parse_cell(number, mark);
  if (!plain || symbol != "%") return plain;
  // Moving the point gives the same number as the fraction written out, and dividing may not.
  return parse_number(exact_text(*plain) + "e-2").value_or(*plain / 100);
}

std::optional<double> parse_duration(std::string_view cell) {
  constexpr std::string_view kNumerals = "0123456789";
  constexpr double kMinute = 60, kHour = 3600, kDay = 86'400;
  std::string_view rest = trim(cell);
  double days = 0;
  if (const std::size_t word = rest.find(" day"); word != std::string_view::npos) {
    if (!has_only(rest.substr(0, word), kNumerals)) return std::nullopt;
    days = parse_number(rest.substr(0, word)).value_or(0);
    rest.remove_prefix(std::min(rest.find_first_not_of("s, ", word + 4), rest.size()));
    if (rest.empty()) return days * kDay;
  }
  if (std::ranges::count(rest, ':') != 2) return std::nullopt;
  Strings parts = split(rest, ':');
  std::ranges::replace(parts[2], ',', '.');
  if (!has_only(parts[0], kNumerals) || !has_only(parts[1], kNumerals) || !has_only(parts[2], "0123456789."))
    return std::nullopt;
  const double minutes = parse_number(parts[1]).value_or(kMinute),
               seconds = parse_number(parts[2]).value_or(kMinute);
  if (minutes >= kMinute || seconds >= kMinute) return std::nullopt;
  return days * kDay + parse_number(parts[0]).value_or(0) * kHour + minutes * kMinute + seconds;
}

}  // namespace simsurf

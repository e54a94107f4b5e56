#pragma once

#include <cmath>
#include <string>

#include <simsurf/core/data/csv_number.hpp>

namespace simsurf {

/// Finite, with either decimal mark.
inline bool is_number(const std::string& cell) {
  const auto value = parse_cell(
      cell, decimal_evidence(cell) == DecimalMark::comma ? DecimalMark::comma : DecimalMark::point);
  return value && std::isfinite(*value);
}

/// A cell such as -$1,200.50 or 12.5%, in two parts.
struct Amount {
  explicit Amount(std::string_view cell);

  /// A percentage is a fraction, as it is in a workbook.
  std::optional<double> value(DecimalMark mark) const;

  std::string number;  // the whole cell, if it has no symbol
  std::string_view symbol;
};

/// The seconds of 1:02:03.5, or of "2 days 01:02:03" and "2 days, 1:02:03", as pandas and Python write them.
std::optional<double> parse_duration(std::string_view cell);

}  // namespace simsurf

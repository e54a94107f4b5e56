#pragma once

#include <cmath>

#include <simsurf/core/data/csv_number.hpp>

namespace simsurf {

/// Finite, with either decimal mark.
inline bool is_number(const std::string& cell) {
  const auto value = parse_cell(
      cell, decimal_evidence(cell) == DecimalMark::comma ? DecimalMark::comma : DecimalMark::point);
  return value && std::isfinite(*value);
}

}  // namespace simsurf

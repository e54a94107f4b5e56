#pragma once

#include <optional>
#include <string_view>

namespace simsurf {

enum class DecimalMark { unknown, point, comma };

/// The mark that a cell can only be read with: "0,5" and "1.234,5" prove a comma; "1,234" proves nothing.
DecimalMark decimal_evidence(std::string_view cell);

/// A cell as a number, with thousands separators allowed where the mark is known. A failed run (empty, NA,
/// NaN, a spreadsheet's error) is NaN. Nothing is returned for text.
std::optional<double> parse_cell(std::string_view cell, DecimalMark mark);

}  // namespace simsurf

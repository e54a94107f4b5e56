#pragma once

#include <simsurf/core/domain.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {

/// One line of CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe.
std::string csv_line(const Strings& cells);

/// Appends numbers that read back exactly, each followed by a comma.
void append_csv_numbers(std::string& line, Point values);

/// The same for a point: whole numbers as such, and levels by name.
void append_csv_point(std::string& line, const Domain& domain, Point x);

/// A name without the apostrophe that csv_line may have put before it.
std::string_view without_formula_guard(std::string_view text);

}  // namespace simsurf

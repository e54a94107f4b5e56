#pragma once

#include <bit>

#include <simsurf/core/data/frame.hpp>

namespace simsurf {

/// The missing value that stands for a cell which is no number, so that it can be told from an empty one.
inline constexpr std::uint64_t kUnreadableBits = 0x7ff8'0000'0000'0bad;
inline double unreadable_value() { return std::bit_cast<double>(kUnreadableBits); }

/// Keeps these rows, which are in order and may repeat, and forgets the levels and the faults of the others.
void retain_rows(Frame& frame, const std::vector<Index>& rows);

/// Leaves out the rows for which an expression of the columns is true. It may use missing(NAME).
void drop_rows(Frame& frame, const std::string& expression);

/// Leaves out rows that a word such as "Total" marks in a column of text.
void drop_labelled_summaries(Frame& frame);

}  // namespace simsurf

#pragma once

#include <simsurf/core/text.hpp>

namespace simsurf {

/// What a column's name hints at. Only the data can confirm it.
enum class NameHint {
  none,
  seed,
  replication,  // counts the runs at a point
  run,          // tells one run from another
  label,        // names a scenario, or a thing that may be a real choice
  agent,
  step,  // surely a time step, if it is whole
  time,  // perhaps one
  stamp,
  output
};

NameHint hint_of(std::string_view name);

/// A name's words, in lower case: "RunId" and "[run id]" are both run, id.
Strings words_of(std::string_view name);

/// The words of a name before the number that ends it: "Rep 3" gives rep. Empty for other names.
Strings numbered_stem(std::string_view name);
/// As y1 and y2 are.
bool are_numbered_alike(std::string_view name, std::string_view other);
/// Whether the whole name is a word for a result, such as "value" or "loss".
bool is_result_name(std::string_view name);
/// Whether a name says that h:mm:ss under it is a length of time, or a time of day.
bool names_duration(std::string_view name);
bool names_moment(std::string_view name);

/// Whether a cell under a name reads as a unit, such as "[s]", "kg/m3" or "-".
bool is_unit(const std::string& cell);
/// Whether a cell labels a row as a summary of others, such as "Mean".
bool is_summary_word(std::string_view cell);
/// Whether text is a date or a time of day.
bool is_time_stamp(std::string_view text);

}  // namespace simsurf

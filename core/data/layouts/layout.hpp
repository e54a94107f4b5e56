#pragma once

#include <functional>

#include <simsurf/core/data/csv_reader.hpp>
#include <simsurf/core/error.hpp>

namespace simsurf::layouts {

/// A file on its way to being plain CSV.
struct Source {
  std::string name;
  std::string text;                        // its start, or all of it
  std::function<bool(std::string&)> more;  // appends the next piece; empty once `text` has all
  char separator = 0;                      // if it is known
  DeclaredRoles declared{};
  Strings notes{};

  /// Brings in the rest, for a layout that must rearrange it.
  void read_all();
  /// The first lines that are not blank.
  std::vector<std::string_view> first_lines(std::size_t most = 50) const;
  /// Replaces each line by what `change` makes of it, as it is read, which keeps the lines' numbers.
  void change_lines(const std::function<std::string(std::string_view)>& change);
};

// A layout looks at the start of a source, and if that is its own, rewrites it. To add one, write such a
// function in a file of its own, and list it in `to_plain_csv`.
void rows_quoted_whole(Source& source);
void behaviorspace(Source& source);
void jaamsim(Source& source);
void omnet(Source& source);
void aligned_columns(Source& source);

void to_plain_csv(Source& source);

bool is_workbook(const Path& path);
/// One sheet of an .xlsx file, by name or number; by default the first with a table of numbers.
Source open_workbook(const Path& path, const std::string& sheet);

bool is_tar_archive(const Path& path);
/// EMA Workbench's saved results.
Source open_ema_archive(const Path& path);

/// One line's cells, without their quotes.
Strings split_cells(std::string_view line, char separator);
/// The cells as a line of CSV, without its end.
std::string join_cells(const Strings& cells);
/// Calls visit(line) for each line.
void for_each_line(std::string_view text, const std::function<void(std::string_view)>& visit);

}  // namespace simsurf::layouts

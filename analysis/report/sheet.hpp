#pragma once

#include <simsurf/core/archive.hpp>

namespace simsurf {

/// A table of text, and its forms. Whatever a cell holds stays text in each of them.
struct Sheet {
  std::string title;
  Strings columns;
  std::vector<Strings> rows;
  Strings notes;

  /// -1 if there is no such column.
  Index find(std::string_view column) const;
  void drop_empty_columns();
  void add_first_column(const std::string& name, const std::string& cell);

  std::string csv() const;
  std::string plain() const;
  /// The same for a terminal: long numbers are rounded, and a table that is still too wide is broken into
  /// parts.
  std::string fitted(std::size_t width) const;
  std::string markdown() const;
  /// A floating table that needs no package.
  std::string latex() const;
  std::string html() const;

  Archive archive() const;
  static Sheet from_archive(const Archive& archive);
};

std::string escape_html(std::string_view text);
/// Broken between words, with later lines indented, and a line end.
std::string wrap(const std::string& paragraph, std::size_t width);

/// A table, and what its reader should know.
struct Answer {
  Sheet table;
  Strings warnings{};
};

}  // namespace simsurf

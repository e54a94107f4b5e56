#pragma once

#include <simsurf/core/data/csv_reader.hpp>

namespace simsurf {

inline constexpr Index kMostDataRows = 50'000'000;
inline constexpr Index kMostDataCells = 500'000'000;

/// Data in memory, column by column, before any column has a role.
struct Frame {
  struct Column {
    std::string name;
    /// Numbers, or for text each label's place. An empty cell or a failed run is missing.
    std::vector<double> values;
    Strings labels{};  // empty for numbers
    /// Errors that are raised only if the column is used: a cell that is no number, and one that is missing.
    std::string unreadable{}, gap{};

    bool is_text() const { return !labels.empty(); }
    bool is_whole() const;
    /// Its different values, counted up to `most`.
    Index distinct(Index most) const;
  };

  /// Reads the files as one. `texts` are read as text whatever they hold, and `ignored` not at all.
  static Frame read(const std::vector<Path>& paths, const FileOptions& options, const Strings& texts,
                    const Strings& ignored);

  Index rows() const { return std::ssize(lines); }
  Strings names() const;
  /// Ignores letter case and blanks; -1 if there is no such column.
  Index find(std::string_view column) const;
  /// As find, but an absent column is an error.
  Index require(std::string_view column) const;
  /// The file that a row came from.
  Index source(Index row) const;
  /// "runs.csv:12".
  std::string place(Index row) const;
  [[noreturn]] void fail(Index row, Index column, const std::string& problem) const;
  void keep_rows(const std::vector<Index>& chosen);

  std::string name;
  std::vector<Column> columns;
  std::vector<std::int32_t> lines;
  /// Each file's name and first row.
  std::vector<std::pair<std::string, Index>> sources;
  DeclaredRoles declared{};
  Strings notes{};
};

/// Rows with equal values in some columns, numbered in the order in which they first appear.
struct Partition {
  /// All in one group.
  explicit Partition(Index rows) : group(rows, 0), count(rows > 0 ? 1 : 0) {}
  Partition refined(Point values) const;
  std::vector<Index> sizes() const;
  /// Whether the values are equal within each group.
  bool fixes(Point values) const;

  std::vector<std::int32_t> group;
  Index count;
};

}  // namespace simsurf

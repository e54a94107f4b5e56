#pragma once

#include <functional>

#include <simsurf/core/data/csv_number.hpp>
#include <simsurf/core/domain.hpp>
#include <simsurf/core/system/text_input.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {

/// What the user says of a file, where it does not show it.
struct FileOptions {
  DecimalMark mark = DecimalMark::unknown;
  char separator = 0;   // ' ' for columns aligned by blanks
  std::string sheet{};  // of a workbook: its name, or its number from 1
};

/// What a tool's layout says of its columns.
struct DeclaredRoles {
  Strings inputs, outputs;
};

/// Streams the rows of a CSV file as people save it, or of a workbook or a simulation tool's own layout. It
/// works out the encoding, the separator, the decimal mark and the header's line, and passes over blank rows
/// and unnamed index columns.
class CsvReader {
 public:
  static constexpr std::size_t kLongestRow = 1'000'000;
  static constexpr Index kMostColumns = 10'000;

  /// "-" is standard input.
  explicit CsvReader(const Path& path, DecimalMark mark = DecimalMark::unknown);

  CsvReader(const Path& path, const FileOptions& options);

  const DeclaredRoles& declared() const { return declared_; }
  const std::string& name() const { return name_; }
  const Strings& columns() const { return columns_; }
  /// Ignores letter case and blanks, unless they tell two columns apart; -1 if there is no such column.
  Index find(std::string_view column) const;
  /// As find, but an absent column is an error.
  Index require(std::string_view column) const { return require(column, {}); }
  /// The same for one of several columns that are `sought`, so that s does not stand in for S.
  Index require(std::string_view column, const Strings& sought) const;
  /// Whether the column's first rows have words and no numbers.
  bool holds_text(Index column) const { return holds_text_[column]; }
  /// What was passed over, for the user to check.
  const Strings& notes() const { return notes_; }

  /// A guess from the file's size, a little high; 0 for a pipe.
  Index expected_rows() const { return expected_rows_; }

  bool next();
  Index line() const { return line_; }
  std::string text(Index column) const;
  /// As it stands in the file, but for quotes around it.
  std::string_view cell(Index column) const { return cells_[places_[column]]; }
  /// Nothing for text.
  std::optional<double> try_number(Index column);
  /// NaN for a failed run; text is an error.
  double number(Index column);
  double finite_number(Index column);
  /// A value of the input's kind, though perhaps beyond its bounds.
  double value_of(Index column, const Input& input);
  [[noreturn]] void fail(Index column, const std::string& problem) const;

 private:
  struct Row {
    Strings cells;
    Index line;
  };

  void open(const Path& path, const FileOptions& options);

  bool splits_outside_quotes(char separator) const;
  bool is_comma_table_despite(char separator);
  bool read_record();
  bool split_record();
  std::vector<Row> sample(char separator);
  void choose_separator();
  Index find_header(const std::vector<Row>& rows) const;
  void name_columns(const std::vector<Row>& rows, Index header);
  /// Takes a row of units out from under the names, and returns the header's place.
  Index drop_units(std::vector<Row>& rows, Index header, Index& last_line);
  void choose_mark(const std::vector<Row>& rows, Index header);

  std::string name_;
  std::function<bool(std::string&)> read_more_;
  DeclaredRoles declared_;
  std::string buffer_;
  std::size_t position_ = 0;
  bool at_end_ = false;
  bool sampling_ = true;
  Index line_ = 0, next_line_ = 1, expected_rows_ = 0;
  char separator_ = ',';
  DecimalMark mark_;
  std::vector<std::string_view> cells_;
  Strings header_, columns_, notes_;
  std::vector<Index> places_;  // of each named column in a row
  std::vector<Index> blank_places_;
  std::vector<bool> holds_text_;
};

}  // namespace simsurf

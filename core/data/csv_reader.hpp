#pragma once

#include <simsurf/core/data/csv_number.hpp>
#include <simsurf/core/domain.hpp>
#include <simsurf/core/system/text_input.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {

/// Streams the rows of a CSV file as people save it. It works out the encoding, the separator, the decimal
/// mark and the header's line, and passes over blank rows and unnamed index columns.
class CsvReader {
 public:
  static constexpr std::size_t kLongestRow = 1'000'000;
  static constexpr Index kMostColumns = 10'000;

  /// "-" is standard input.
  explicit CsvReader(const Path& path, DecimalMark mark = DecimalMark::unknown);

  const std::string& name() const { return name_; }
  const Strings& columns() const { return columns_; }
  /// Ignores letter case and blanks; -1 if there is no such column.
  Index find(std::string_view column) const;
  /// As find, but an absent column is an error.
  Index require(std::string_view column) const;
  /// Whether the column's first rows have words and no numbers.
  bool holds_text(Index column) const { return holds_text_[column]; }
  /// What was passed over, for the user to check.
  const Strings& notes() const { return notes_; }

  /// A guess from the file's size, a little high; 0 for a pipe.
  Index expected_rows() const { return expected_rows_; }

  bool next();
  Index line() const { return line_; }
  std::string text(Index column) const;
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

  bool read_record();
  bool split_record();
  std::vector<Row> sample(char separator);
  void choose_separator();
  Index find_header(const std::vector<Row>& rows) const;
  void name_columns(const std::vector<Row>& rows, Index header);
  void choose_mark(const std::vector<Row>& rows, Index header);

  std::string name_;
  TextInput input_;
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

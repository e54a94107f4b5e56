// What CsvReader works out from a file's first rows: the separator, the header and the decimal mark.
#include <algorithm>
#include <map>

#include <simsurf/core/data/column_names.hpp>
#include <simsurf/core/data/csv_cells.hpp>
#include <simsurf/core/data/csv_reader.hpp>
#include <simsurf/core/error.hpp>

namespace simsurf {
namespace {

constexpr char kNoSeparator = '\x1F';

Index count_numbers(const Strings& cells) { return std::count_if(cells.begin(), cells.end(), is_number); }

bool is_amount(const std::string& cell) { return !Amount(cell).symbol.empty(); }

/// What R and pandas call a column of row labels once it has been read and saved again.
bool is_unnamed(const std::string& name) {
  return name.empty() || name.starts_with("Unnamed: ") || name == "...1";
}

}  // namespace

Index CsvReader::drop_units(std::vector<Row>& rows, Index header, Index& last_line) {
  const auto filled = [](const Strings& cells) {
    return std::ssize(cells) - std::count(cells.begin(), cells.end(), "");
  };
  // The row that was found may be the names or, since it is as full, the units.
  for (const Index names : {header, header - 1}) {
    if (names < 0 || names + 2 >= std::ssize(rows) || count_numbers(rows[names].cells) > 0) continue;
    const Strings& cells = rows[names + 1].cells;
    const Index units = std::count_if(cells.begin(), cells.end(), is_unit);
    // 1 and NA may be units, but a row with no others is more likely data.
    const auto is_only_a_unit = [](const std::string& cell) {
      return is_unit(cell) && !parse_cell(cell, DecimalMark::point);
    };
    if (count_numbers(cells) > std::count(cells.begin(), cells.end(), "1") ||
        (count_numbers(cells) > 0 && std::ranges::none_of(cells, is_only_a_unit)) ||
        count_numbers(cells) == filled(cells) || 2 * units <= filled(cells) ||
        filled(rows[names].cells) < std::max<Index>(filled(cells), names < header ? 2 : 1) ||
        count_numbers(rows[names + 2].cells) <= count_numbers(cells))
      continue;
    last_line = rows[names + 1].line;
    notes_.push_back(fmt::format("{}: line {} is taken as the columns' units", name_, last_line));
    rows.erase(rows.begin() + names + 1);
    return names;
  }
  return header;
}

bool CsvReader::splits_outside_quotes(char separator) const {
  bool quoted = false;
  char before = '\n';
  for (const char c : std::string_view(buffer_).substr(0, kLongestRow)) {
    if (c == separator && !quoted) return true;
    if (c == '"' && (quoted || std::string_view("\n,;|\t \"").find(before) != std::string_view::npos))
      quoted = !quoted;
    before = c;
  }
  return false;
}

/// Whether commas split the names and every row alike, while this separator is only in some text.
bool CsvReader::is_comma_table_despite(char separator) {
  const std::vector<Row> rows = sample(',');
  return rows.size() > 1 && rows[0].cells.size() > 1 && count_numbers(rows[0].cells) == 0 &&
         join(rows[0].cells).find(separator) == std::string::npos &&
         std::all_of(rows.begin() + 1, rows.end(), [&](const Row& row) {
           return row.cells.size() == rows[0].cells.size() && count_numbers(row.cells) > 0;
         });
}

void CsvReader::choose_separator() {
  // The comma comes last, since it may be the decimal mark. It must also split a row of names.
  for (const char candidate : {'\t', ';', '|', ','}) {
    if (candidate != ',' && (!splits_outside_quotes(candidate) || is_comma_table_despite(candidate)))
      continue;
    Index with_numbers = 0, with_names = 0;
    const std::vector<Row> rows = sample(candidate);
    for (const Row& row : rows) {
      if (row.cells.size() > 1) ++(count_numbers(row.cells) > 0 ? with_numbers : with_names);
    }
    if (candidate != ',' && (with_numbers > 1 || (with_numbers + with_names) * 2 > std::ssize(rows))) return;
    const bool two_parts = std::all_of(rows.begin(), rows.end(), [](const Row& row) {
      return row.cells.size() == 1 ||
             (row.cells.size() == 2 && is_number(row.cells[0] + "," + row.cells[1]) &&
              row.cells[1].find('.') == std::string::npos);
    });
    if (candidate == ',' && (with_names > 0 || !two_parts)) return;
  }
  separator_ = kNoSeparator;
}

Index CsvReader::find_header(const std::vector<Row>& rows) const {
  const auto filled = [](const Row& row) {
    return Index(
        std::count_if(row.cells.begin(), row.cells.end(), [](const auto& cell) { return !cell.empty(); }));
  };
  std::map<Index, Index> widths;
  Index width = 0;
  for (const Row& row : rows)
    if (count_numbers(row.cells) > 0 && ++widths[filled(row)] >= widths[width]) width = filled(row);
  if (width == 0) return 0;
  // The fullest row of names before the data, and the last such; a title has fewer cells.
  Index header = -1;
  for (Index r = 0; r < std::ssize(rows); ++r) {
    const Strings& cells = rows[r].cells;
    // Names may be percentages, as of quantiles, but not under a row of names.
    if (header >= 0 && filled(rows[header]) >= filled(rows[r]) && std::ranges::any_of(cells, is_amount))
      break;
    if (count_numbers(cells) > 0) {
      if (filled(rows[r]) >= width ||
          (header >= 0 && filled(rows[header]) >= width - 1 && filled(rows[header]) > 1))
        break;
    } else if (std::any_of(cells.begin(), cells.end(),
                           [](const auto& cell) { return !parse_cell(cell, DecimalMark::point); }) &&
               (header < 0 || filled(rows[r]) >= std::min(width - 1, filled(rows[header])))) {
      header = r;
    }
  }
  // Names may be numbers, as long as a word stands above a column of them.
  for (std::size_t j = 0;
       header < 0 && rows.size() > 1 && j < std::min(rows[0].cells.size(), rows[1].cells.size()); ++j)
    if (!parse_cell(rows[0].cells[j], DecimalMark::point) && !is_number(rows[0].cells[j]) &&
        is_number(rows[1].cells[j]) && std::isalpha(static_cast<unsigned char>(rows[0].cells[j][0])) != 0)
      header = 0;
  if (header < 0)
    throw InputError("{}:{}: no header; put a row of column names (not numbers) above the data", name_,
                     rows[0].line);
  return header;
}

void CsvReader::name_columns(const std::vector<Row>& rows, Index header) {
  header_ = rows[header].cells;
  if (std::ssize(header_) > kMostColumns)
    throw InputError("{} has over {} columns; keep fewer", name_, kMostColumns);
  // R's write.table gives the row labels no cell in the header. They count up, unlike halves of decimal
  // commas.
  bool labelled = header + 2 < std::ssize(rows);
  for (Index r = header + 1; r < std::ssize(rows) && labelled; ++r)
    labelled = rows[r].cells.size() == header_.size() + 1 && !rows[r].cells.back().empty() &&
               rows[r].cells[0] == std::to_string(r - header);
  if (labelled) header_.insert(header_.begin(), "");
  for (Index place = 0; place < std::ssize(header_); ++place) {
    const std::string& column = header_[place];
    if (is_unnamed(column)) {
      const bool used = std::any_of(rows.begin() + header + 1, rows.end(), [&](const Row& row) {
        return place < std::ssize(row.cells) && !row.cells[place].empty();
      });
      if (!columns_.empty())
        blank_places_.push_back(place);
      else if (used)
        notes_.push_back(fmt::format("{}: the unnamed column {} is taken as row labels", name_, place + 1));
      continue;
    }
    columns_.push_back(column);
    bool words = false, numbers = false;
    for (auto row = rows.begin() + header + 1; row != rows.end() && !numbers; ++row) {
      if (place >= std::ssize(row->cells)) continue;
      // A cell such as "12 min" is a number in need of mending, not a remark.
      numbers =
          is_number(row->cells[place].substr(0, row->cells[place].find(' '))) || is_amount(row->cells[place]);
      words = words || !parse_cell(row->cells[place], DecimalMark::point);
    }
    holds_text_.push_back(words && !numbers);
    places_.push_back(place);
  }
  if (columns_.empty()) throw InputError("{}:{}: no column has a name; name them", name_, rows[header].line);
}

void CsvReader::choose_mark(const std::vector<Row>& rows, Index header) {
  Index points = 0, commas = 0;
  bool any_comma = false, any_point = false;
  for (Index r = header + 1; r < std::ssize(rows); ++r)
    for (const std::string& given : rows[r].cells) {
      const std::string cell = Amount(given).number;
      if (!is_number(cell)) continue;
      const DecimalMark evidence = decimal_evidence(cell);
      points += evidence == DecimalMark::point ? 1 : 0;
      commas += evidence == DecimalMark::comma ? 1 : 0;
      any_comma = any_comma || cell.find(',') != std::string::npos;
      any_point = any_point || cell.find('.') != std::string::npos;
    }
  if (points + commas > 0)
    mark_ = points >= commas ? DecimalMark::point : DecimalMark::comma;
  else if (separator_ == ';' && any_comma && !any_point)
    mark_ = DecimalMark::comma;
  else if (separator_ != ';' && any_point && !any_comma)
    mark_ = DecimalMark::point;
}

}  // namespace simsurf

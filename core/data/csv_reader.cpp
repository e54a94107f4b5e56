#include <algorithm>
#include <cmath>
#include <map>

#include <simsurf/core/data/column_names.hpp>
#include <simsurf/core/data/csv_reader.hpp>
#include <simsurf/core/data/csv_writer.hpp>
#include <simsurf/core/data/layouts/layout.hpp>
#include <simsurf/core/error.hpp>
#include <simsurf/core/names.hpp>

namespace simsurf {
namespace {

constexpr Index kSampledRows = 200;
constexpr char kNoSeparator = '\x1F';

std::string unquote(std::string_view cell) {
  std::string text;
  for (std::size_t i = 0; i < cell.size(); ++i) {
    text += cell[i];
    if (cell.substr(i).starts_with("\"\"")) ++i;
  }
  return std::string(without_formula_guard(trim(to_utf8(text))));
}

bool is_number(const std::string& cell) {
  const auto value = parse_cell(
      cell, decimal_evidence(cell) == DecimalMark::comma ? DecimalMark::comma : DecimalMark::point);
  return value && std::isfinite(*value);
}

Index count_numbers(const Strings& cells) { return std::count_if(cells.begin(), cells.end(), is_number); }

/// What R and pandas call a column of row labels once it has been read and saved again.
bool is_unnamed(const std::string& name) {
  return name.empty() || name.starts_with("Unnamed: ") || name == "...1";
}

}  // namespace

CsvReader::CsvReader(const Path& path, DecimalMark mark) : CsvReader(path, FileOptions{mark}) {}

CsvReader::CsvReader(const Path& path, const FileOptions& options)
    : name_(path == "-" ? "standard input" : path.string()), mark_(options.mark) {
  open(path, options);
  std::vector<Row> rows = sample(separator_);
  if (rows.empty()) throw InputError("{} is empty; it needs a header and rows of numbers", name_);
  Index header = find_header(rows), last_line = rows[header].line;
  header = drop_units(rows, header, last_line);
  if (header > 0)
    notes_.push_back(fmt::format("{}: the header is on line {}; the lines above it are passed over", name_,
                                 rows[header].line));
  name_columns(rows, header);
  if (mark_ == DecimalMark::unknown) choose_mark(rows, header);
  while (line_ < last_line) read_record();
  sampling_ = false;
}

void CsvReader::open(const Path& path, const FileOptions& options) {
  layouts::Source source{name_, "", nullptr, options.separator};
  if (layouts::is_workbook(path)) {
    source = layouts::open_workbook(path, options.sheet);
  } else {
    if (!options.sheet.empty())
      throw InputError("{} is not a workbook, and has no sheets; remove --sheet", name_);
    const auto input = std::make_shared<TextInput>(path);
    source.more = [input](std::string& text) { return input->read(text); };
    while (source.more && source.text.size() < 2 * kLongestRow)
      if (!source.more(source.text)) source.more = nullptr;
    expected_rows_ = input->counted_lines();
    std::error_code no_size;
    const auto bytes = double(std::filesystem::file_size(path, no_size));
    if (!no_size && path != "-" && expected_rows_ == 0)
      expected_rows_ = Index(1.1 * bytes * double(std::count(source.text.begin(), source.text.end(), '\n')) /
                             double(source.text.size() + 1));
    if (source.separator == 0 && source.text.starts_with("sep=") && source.text.size() > 5 &&
        source.text[5] == '\n') {
      source.separator = source.text[4];  // Excel's hint
      source.text.erase(0, 5);
    }
  }
  layouts::to_plain_csv(source);
  buffer_ = std::move(source.text);
  read_more_ = std::move(source.more);
  at_end_ = !read_more_;
  declared_ = std::move(source.declared);
  notes_ = std::move(source.notes);
  separator_ = source.separator;
  if (separator_ == 0) choose_separator();
}

Index CsvReader::drop_units(std::vector<Row>& rows, Index header, Index& last_line) {
  const auto filled = [](const Strings& cells) {
    return std::ssize(cells) - std::count(cells.begin(), cells.end(), "");
  };
  // The row that was found may be the names or, since it is as full, the units.
  for (const Index names : {header, header - 1}) {
    if (names < 0 || names + 2 >= std::ssize(rows) || count_numbers(rows[names].cells) > 0) continue;
    const Strings& cells = rows[names + 1].cells;
    const Index units = std::count_if(cells.begin(), cells.end(), is_unit);
    if (count_numbers(cells) > std::count(cells.begin(), cells.end(), "1") ||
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

std::vector<CsvReader::Row> CsvReader::sample(char separator) {
  separator_ = separator;
  std::vector<Row> rows;
  while (std::ssize(rows) < kSampledRows && read_record()) {
    Row row{{}, line_};
    for (const std::string_view cell : cells_) row.cells.push_back(unquote(cell));
    if (std::any_of(row.cells.begin(), row.cells.end(), [](const auto& cell) { return !cell.empty(); }))
      rows.push_back(std::move(row));
  }
  if (rows.empty() && !at_end_)
    throw InputError("{}:{}: a row is longer than 1 MB; is a quote left open?", name_, next_line_);
  position_ = line_ = 0;
  next_line_ = 1;
  return rows;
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
  std::map<std::string, Index> seen;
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
    if (const auto [first, added] = seen.emplace(column, place); !added)
      throw InputError("{}:{}: columns {} and {} are both named '{}'; rename one", name_, rows[header].line,
                       first->second + 1, place + 1, excerpt(column));
    columns_.push_back(column);
    bool words = false, numbers = false;
    for (auto row = rows.begin() + header + 1; row != rows.end() && !numbers; ++row) {
      if (place >= std::ssize(row->cells)) continue;
      // A cell such as "12 min" is a number in need of mending, not a remark.
      numbers = is_number(row->cells[place].substr(0, row->cells[place].find_first_of(" %")));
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
    for (const std::string& cell : rows[r].cells) {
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

/// False if the buffer ends before the record does.
bool CsvReader::split_record() {
  cells_.clear();
  const std::string_view text = buffer_;
  std::size_t line_end = text.find('\n', position_);
  Index lines = 1;
  for (std::size_t at = position_; line_end != std::string_view::npos;) {
    std::size_t start = at;
    while (text[start] == ' ') ++start;
    std::size_t close = std::string_view::npos;
    if (text[start] == '"') {
      close = text.find('"', start + 1);
      while (close != std::string_view::npos && text[close + 1] == '"') close = text.find('"', close + 2);
      if (close == std::string_view::npos) return false;
      for (; line_end < close; ++lines) line_end = text.find('\n', line_end + 1);
      if (line_end == std::string_view::npos) return false;
      at = close + 1;
    }
    const std::size_t end = std::min(text.substr(0, line_end).find(separator_, at), line_end);
    const bool quoted = close != std::string_view::npos && trim(text.substr(at, end - at)).empty();
    cells_.push_back(quoted ? text.substr(start + 1, close - start - 1) : text.substr(start, end - start));
    at = end + 1;
    if (end < line_end) continue;
    if (at - position_ > kLongestRow) return false;
    position_ = at;
    line_ = next_line_;
    next_line_ += lines;
    return true;
  }
  return false;
}

bool CsvReader::read_record() {
  if (at_end_ && !buffer_.ends_with('\n')) buffer_ += '\n';
  while (!split_record()) {
    if (sampling_ || (at_end_ && position_ == buffer_.size())) return false;
    if (at_end_ || buffer_.size() - position_ > kLongestRow)
      throw InputError("{}:{}: a quote is left open, or the row is longer than 1 MB; mend the row", name_,
                       next_line_);
    buffer_.erase(0, position_);
    position_ = 0;
    at_end_ = !read_more_(buffer_);
    if (at_end_ && !buffer_.ends_with('\n')) buffer_ += '\n';
  }
  return true;
}

bool CsvReader::next() {
  const auto blank = [](std::string_view cell) {
    return cell.empty() || ((cell[0] < '-' || cell[0] > '9') && trim(cell).empty());
  };
  while (read_record()) {
    if (std::all_of(cells_.begin(), cells_.end(), blank)) continue;
    // Files joined end to end repeat their header.
    if (std::ssize(cells_) > places_.back() && cells_[places_[0]] == columns_[0] &&
        text(std::ssize(columns_) - 1) == columns_.back())
      continue;
    if (std::ssize(cells_) <= places_.back() ||
        (cells_.size() > header_.size() &&
         !std::all_of(cells_.begin() + std::ssize(header_), cells_.end(), blank)))
      throw InputError(
          "{}:{}: {} cells where the header has {}; mend or remove the row (decimal commas need quotes, or "
          "semicolons between cells)",
          name_, line_, cells_.size(), header_.size());
    for (const Index place : blank_places_)
      if (place < std::ssize(cells_) && !blank(cells_[place]))
        throw InputError("{}:{}: column {} has data but no name; name it in the header", name_, line_,
                         place + 1);
    return true;
  }
  return false;
}

Index CsvReader::find(std::string_view column) const { return find_name(columns_, column); }

Index CsvReader::require(std::string_view column, const Strings& sought) const {
  const Index found = find_name(columns_, column, sought);
  if (found < 0) throw InputError("{} has no column '{}'; {}", name_, column, suggestion(column, columns_));
  return found;
}

std::string CsvReader::text(Index column) const { return unquote(cells_[places_[column]]); }

std::optional<double> CsvReader::try_number(Index column) {
  const std::string_view cell = cells_[places_[column]];
  if (mark_ == DecimalMark::point)
    if (const auto plain = parse_number(cell)) return plain;
  if (mark_ == DecimalMark::unknown && cell.find_first_of(".,") != std::string_view::npos) {
    mark_ = decimal_evidence(cell);
    if (mark_ == DecimalMark::unknown && separator_ != ';' && cell.find(',') == std::string_view::npos)
      mark_ = DecimalMark::point;
    if (mark_ == DecimalMark::unknown && is_number(text(column))) return std::nullopt;
  }
  const auto value = parse_cell(cell, mark_);
  return value ? value : parse_cell(text(column), mark_);
}

double CsvReader::number(Index column) {
  if (const std::optional<double> value = try_number(column)) return *value;
  if (!is_number(text(column)))
    fail(column,
         "is not a number; correct it, leave the column out (--ignore), or say that it is a category "
         "(--categorical)");
  if (mark_ == DecimalMark::unknown)
    fail(column,
         "may have a decimal mark or a thousands separator; say which with --decimal point or --decimal "
         "comma");
  fail(column, "has another decimal mark than the rest of the file; use one throughout");
}

double CsvReader::finite_number(Index column) {
  const double value = number(column);
  if (!(std::abs(value) <= 1e150))
    fail(column, "must be a finite number, below 1e150; fill it in or remove the row");
  return value;
}

double CsvReader::value_of(Index column, const Input& input) {
  if (input.is_plain()) return finite_number(column);
  const std::optional<double> value =
      input.parse(input.is_categorical() ? text(column) : exact_text(finite_number(column)));
  if (!value) fail(column, fmt::format("is not {}; correct it", input.rule()));
  return *value;
}

void CsvReader::fail(Index column, const std::string& problem) const {
  throw InputError("{}:{}: column {} ('{}'): '{}' {}", name_, line_, places_[column] + 1,
                   excerpt(columns_[column]), excerpt(text(column)), problem);
}

}  // namespace simsurf

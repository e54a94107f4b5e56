#include <algorithm>
#include <cmath>

#include <simsurf/core/data/csv_cells.hpp>
#include <simsurf/core/data/csv_reader.hpp>
#include <simsurf/core/data/csv_writer.hpp>
#include <simsurf/core/data/layouts/layout.hpp>
#include <simsurf/core/error.hpp>
#include <simsurf/core/names.hpp>

namespace simsurf {
namespace {

constexpr Index kSampledRows = 200;

std::string unquote(std::string_view cell) {
  std::string text;
  for (std::size_t i = 0; i < cell.size(); ++i) {
    text += cell[i];
    if (cell.substr(i).starts_with("\"\"")) ++i;
  }
  return std::string(without_formula_guard(trim(to_utf8(text))));
}

/// Decimal commas are blamed only if they could be the cause.
const char* ragged_row_advice(const std::vector<std::string_view>& cells, std::size_t width, char separator,
                              const std::vector<bool>& holds_text) {
  const auto is_whole = [](std::string_view cell) {
    return !trim(cell).empty() && trim(cell).find_first_not_of("-0123456789") == std::string_view::npos;
  };
  const auto could_be_one = [&](std::string_view a, std::string_view b) {
    return is_whole(a) && is_whole(b);
  };
  if (separator == ',' && cells.size() > width && cells.size() <= 2 * width &&
      std::ranges::adjacent_find(cells, could_be_one) != cells.end())
    return "mend or remove the row (decimal commas need quotes, or semicolons between cells)";
  if (width < 2 || std::ranges::count(holds_text, false) == 0)
    return "the file is no table of runs, so it holds no experiment that can be read; is it the right file?";
  return "mend or remove the row";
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
  } else if (options.sheet.empty() && layouts::is_tar_archive(path)) {
    source = layouts::open_ema_archive(path);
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
      throw InputError("{}:{}: {} cells where the header has {}; {}", name_, line_, cells_.size(),
                       header_.size(), ragged_row_advice(cells_, header_.size(), separator_, holds_text_));
    for (const Index place : blank_places_)
      if (place < std::ssize(cells_) && !blank(cells_[place]))
        throw InputError("{}:{}: column {} has data but no name; name it in the header", name_, line_,
                         place + 1);
    return true;
  }
  return false;
}

Index CsvReader::find(std::string_view column) const {
  const Index found = find_name(columns_, column);
  // Two columns of one name are a fault only if that name is wanted.
  for (Index j = found + 1; found >= 0 && j < std::ssize(columns_); ++j)
    if (columns_[j] == columns_[found])
      throw InputError("{}: columns {} and {} are both named '{}'; rename one", name_, places_[found] + 1,
                       places_[j] + 1, excerpt(columns_[j]));
  return found;
}

Index CsvReader::require(std::string_view column, const Strings& sought) const {
  const Index found = find_name(columns_, column, sought);
  if (found < 0) throw InputError("{} has no column '{}'; {}", name_, column, suggestion(column, columns_));
  return find(columns_[found]);
}

std::string CsvReader::text(Index column) const { return unquote(cells_[places_[column]]); }

std::optional<double> CsvReader::try_number(Index column) {
  const std::string_view cell = cells_[places_[column]];
  if (mark_ == DecimalMark::point)
    if (const auto plain = parse_number(cell)) return plain;
  if (mark_ == DecimalMark::unknown && cell.find_first_of(".,") != std::string_view::npos) {
    if (const std::optional<double> seconds = parse_duration(cell)) return seconds;
    const std::string number = Amount(text(column)).number;
    mark_ = decimal_evidence(number);
    if (mark_ == DecimalMark::unknown && separator_ != ';' && cell.find(',') == std::string_view::npos)
      mark_ = DecimalMark::point;
    if (mark_ == DecimalMark::unknown && is_number(number)) return std::nullopt;
  }
  if (const auto value = parse_cell(cell, mark_)) return value;
  const auto amount = Amount(text(column)).value(mark_);
  return amount ? amount : parse_duration(cell);
}

double CsvReader::number(Index column) {
  if (const std::optional<double> value = try_number(column)) return *value;
  if (!is_number(Amount(text(column)).number))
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

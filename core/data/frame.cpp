#include <algorithm>
#include <cmath>
#include <set>
#include <unordered_map>

#include <simsurf/core/data/column_names.hpp>
#include <simsurf/core/data/csv_cells.hpp>
#include <simsurf/core/data/frame_rows.hpp>
#include <simsurf/core/data/point_groups.hpp>
#include <simsurf/core/error.hpp>
#include <simsurf/core/names.hpp>
#include <simsurf/core/system/huge_pages.hpp>

namespace simsurf {
namespace {

/// Of one column's different texts. Later ones all count as one, since no such column is of use.
constexpr std::size_t kMostLabelBytes = 50'000'000;

std::set<Index> places_of(const Strings& names, const CsvReader& reader) {
  std::set<Index> places;
  for (const std::string& name : names) places.insert(find_name(reader.columns(), name));
  return places;
}

std::string message_of(const std::function<void()>& failing) {
  try {
    failing();
  } catch (const InputError& error) {
    return error.what();
  }
  return "";
}

[[noreturn]] void too_many_rows(const std::string& name, Index most) {
  throw InputError("{} has over {} rows, the limit for this many columns; give a row for each point instead",
                   name, most);
}

/// Counting takes little time and no memory, so a file past the limit is refused at once.
void check_rows(const Path& path, const CsvReader& reader, Index most) {
  if (reader.expected_rows() < most / 2) return;
  TextInput input(path);
  Index lines = input.counted_lines();
  for (std::string piece; input.counted_lines() == 0 && lines <= most + 100 && input.read(piece);
       piece.clear())
    lines += std::count(piece.begin(), piece.end(), '\n');
  if (lines > most + 100) too_many_rows(reader.name(), most);
}

constexpr std::string_view kDuration = "h:mm:ss";

void note_unit(Frame& frame, const Frame::Column& column, std::string_view symbol) {
  frame.notes.push_back(fmt::format("'{}' is read {}", excerpt(column.name),
                                    symbol == "%" ? "as fractions, so that 50% is 0.5" : "in seconds"));
}

/// Times of day look the same, but are named so, or rise through the file.
void read_durations(Frame& frame, Frame::Column& column) {
  constexpr double kDay = 86'400;
  std::vector<double> seconds;
  for (const std::string& label : column.labels) {
    const std::optional<double> value = parse_duration(label);
    if (!value && !std::isnan(parse_cell(label, DecimalMark::point).value_or(0))) return;
    seconds.push_back(value.value_or(kMissing));
  }
  const Index known = std::ranges::count_if(seconds, [](double x) { return x >= 0; });
  const bool within_day = std::ranges::none_of(seconds, [](double x) { return x >= kDay; });
  const bool rises = std::ranges::is_sorted(seconds) && std::ranges::is_sorted(column.values);
  if (known == 0 || (within_day && !names_duration(column.name) && (rises || names_moment(column.name))))
    return;
  for (double& value : column.values) value = std::isnan(value) ? value : seconds[Index(value)];
  if (known < std::ssize(seconds) && column.gap.empty())
    column.gap =
        fmt::format("{}: '{}' lacks a duration in some rows; fill them in, or leave it out (--ignore)",
                    frame.name, excerpt(column.name));
  column.labels.clear();
  note_unit(frame, column, kDuration);
}

class FrameReader {
 public:
  FrameReader(const Strings& texts, const Strings& ignored) : texts_(texts), ignored_(ignored) {}

  void add(const Path& path, const FileOptions& options) {
    CsvReader reader(path, options);
    const Index most = std::min(kMostDataRows, kMostDataCells / std::ssize(reader.columns()));
    check_rows(path, reader, most);
    frame.sources.emplace_back(reader.name(), frame.rows());
    frame.notes.insert(frame.notes.end(), reader.notes().begin(), reader.notes().end());
    for (const auto roles : {&DeclaredRoles::inputs, &DeclaredRoles::outputs})
      for (const std::string& name : reader.declared().*roles) (frame.declared.*roles).push_back(name);
    const std::vector<std::pair<Index, Index>> places = match_columns(reader);
    Index summaries = 0, counter = -1;
    for (const auto& place : places)
      if (hint_of(reader.columns()[place.first]) == NameHint::replication && !reader.holds_text(place.first))
        counter = place.first;
    for (bool counted = false; reader.next();) {
      if (frame.rows() >= most) too_many_rows(reader.name(), most);
      if (is_summary_row(reader, counter, counted)) {
        ++summaries;
        continue;
      }
      for (const auto& [from, to] : places) read_cell(reader, from, to);
      frame.lines.push_back(std::int32_t(reader.line()));
    }
    if (summaries > 0)
      frame.notes.push_back(
          fmt::format("{}: passed over {} among the runs", reader.name(), counted(summaries, "summary row")));
    for (Frame::Column& column : frame.columns) {
      if (std::ssize(column.values) < frame.rows() && column.gap.empty())
        column.gap = lacks(reader.name(), column.name);
      column.values.resize(frame.rows(), kMissing);
    }
  }

  Frame frame;

 private:
  struct Dictionary {
    bool is_text = false;
    std::unordered_map<std::string, double> numbers{};
    std::size_t bytes = 0;
    std::string_view symbol{};  // of its amounts, such as $ or %
    bool has_bare_number = false;
  };

  static std::string lacks(const std::string& file, const std::string& column) {
    return fmt::format(
        "{} has no column '{}', which another file has; add it, or leave it out (--ignore). If one file has "
        "the inputs and another the outputs, use --join FILE --on COLUMN",
        file, column);
  }

  /// Each column's place in the file and in the frame.
  std::vector<std::pair<Index, Index>> match_columns(const CsvReader& reader) {
    std::vector<std::pair<Index, Index>> places;
    const bool is_first = frame.sources.size() == 1;
    for (const std::string& name : is_first ? ignored_ : Strings())
      if (find_name(reader.columns(), name) < 0) reader.require(name);
    const std::set<Index> ignored = places_of(ignored_, reader), texts = places_of(texts_, reader);
    const Strings earlier = frame.names();
    std::unordered_map<std::string, std::size_t> seen;
    for (Index j = 0; j < std::ssize(reader.columns()); ++j) {
      const std::string& name = reader.columns()[j];
      const auto [first, is_new] = seen.emplace(name, places.size());
      if (!is_new && first->second < places.size() && reader.columns()[places[first->second].first] == name)
        frame.columns[places[first->second].second].unreadable = message_of([&] { reader.find(name); });
      if (!is_new || ignored.contains(j)) continue;
      Index to = find_name(earlier, name, reader.columns());
      if (to < 0) {
        to = std::ssize(frame.columns);
        frame.columns.push_back({name, std::vector(frame.rows(), kMissing)});
        if (!is_first) frame.columns.back().gap = lacks(frame.sources[0].first, name);
        dictionaries_.push_back({reader.holds_text(j) || texts.contains(j)});
      }
      if (is_first)
        reserve_large(frame.columns[to].values,
                      std::min(reader.expected_rows(), kMostDataCells / 4 / std::ssize(reader.columns())));
      places.emplace_back(j, to);
    }
    return places;
  }

  /// It has a word such as "Mean" for its first number or its replication, or no replication after rows that
  /// had.
  static bool is_summary_row(CsvReader& reader, Index counter, bool& counted) {
    const auto has_word = [&](Index column) {
      const std::string_view cell = reader.cell(column);
      return !cell.empty() && cell.back() > '9' && !reader.holds_text(column) && is_summary_word(cell);
    };
    if (has_word(0) || (counter >= 0 && has_word(counter))) return true;
    if (counter < 0) return false;
    const bool blank = reader.cell(counter).find_first_not_of(' ') == std::string_view::npos;
    counted = counted || !blank;
    return blank && counted;
  }

  double label_number(std::string label, Frame::Column& column, Dictionary& dictionary) {
    // NetLogo and OMNeT++ keep a string's own quotes.
    if (label.size() > 2 && label.front() == '"' && label.back() == '"')
      label = label.substr(1, label.size() - 2);
    if (label.empty()) return kMissing;
    if (dictionary.bytes > kMostLabelBytes && !dictionary.numbers.contains(label)) label = "...";
    const auto [entry, added] = dictionary.numbers.try_emplace(label, double(column.labels.size()));
    if (added) dictionary.bytes += column.labels.emplace_back(label).size() + 64;
    return entry->second;
  }

  /// Notes how a column's amounts are read. They must agree: beside 5%, a bare 5 could mean either of two
  /// things.
  void check_symbol(const CsvReader& reader, Index from, Index to) {
    Dictionary& seen = dictionaries_[to];
    const std::string_view cell = reader.cell(from);
    const auto is_numeral = [](char c) { return c >= '0' && c <= '9'; };
    const bool is_plain = is_numeral(cell.back()) && is_numeral(cell[cell[0] == '-' ? 1 : 0]);
    if (is_plain && seen.has_bare_number && seen.symbol.empty()) return;
    const std::string_view symbol = parse_duration(cell) ? kDuration : Amount(reader.text(from)).symbol;
    Frame::Column& column = frame.columns[to];
    if (seen.symbol.empty() && (symbol == "%" || symbol == kDuration)) note_unit(frame, column, symbol);
    if (seen.symbol.empty()) seen.symbol = symbol;
    seen.has_bare_number = seen.has_bare_number || symbol.empty();
    const bool is_scaled = seen.symbol == "%" || seen.symbol == kDuration;
    if ((symbol.empty() || symbol == seen.symbol) && !(is_scaled && seen.has_bare_number)) return;
    column.values.back() = unreadable_value();
    if (column.unreadable.empty())
      column.unreadable = message_of(
          [&] { reader.fail(from, "is not in the same unit as the cells above it; write them all alike"); });
  }

  void read_cell(CsvReader& reader, Index from, Index to) {
    Frame::Column& column = frame.columns[to];
    if (dictionaries_[to].is_text) {
      column.values.push_back(label_number(reader.text(from), column, dictionaries_[to]));
      if (std::isnan(column.values.back()) && column.gap.empty())
        column.gap =
            message_of([&] { reader.fail(from, "is empty; label every row, or --ignore this column"); });
      return;
    }
    const std::optional<double> value = reader.try_number(from);
    column.values.push_back(value.value_or(unreadable_value()));
    if (value && *value != 0 && !std::isnan(*value)) check_symbol(reader, from, to);
    if (!value && column.unreadable.empty()) column.unreadable = message_of([&] { reader.number(from); });
    if (value && !(std::abs(*value) <= 1e150) && column.gap.empty())
      column.gap = message_of([&] { reader.finite_number(from); });
  }

  const Strings &texts_, &ignored_;
  std::vector<Dictionary> dictionaries_;
};

/// Missing values are all alike.
double comparable(double value) { return std::isnan(value) ? -kInfinity : value; }

}  // namespace

Frame Frame::read(const std::vector<Path>& paths, const FileOptions& options, const Strings& texts,
                  const Strings& ignored) {
  FrameReader reader(texts, ignored);
  for (const Path& path : paths) reader.add(path, options);
  Frame& frame = reader.frame;
  frame.name = frame.sources.at(0).first + (paths.size() > 1 ? " and the other files" : "");
  drop_labelled_summaries(frame);
  for (Column& column : frame.columns)
    if (column.is_text() && find_name(texts, column.name) < 0) read_durations(frame, column);
  return std::move(frame);
}

bool Frame::Column::is_whole() const {
  return !is_text() && unreadable.empty() &&
         std::all_of(values.begin(), values.end(), [](double x) { return x == std::floor(x); });
}

Index Frame::Column::distinct(Index most) const {
  PointGroups seen(1, std::min(most, std::ssize(values)));
  for (auto value = values.begin(); value != values.end() && seen.size() < most; ++value)
    seen.group_of(std::array{comparable(*value)});
  return seen.size();
}

Strings Frame::names() const {
  Strings result;
  for (const Column& column : columns) result.push_back(column.name);
  return result;
}

Index Frame::find(std::string_view column) const { return find_name(names(), column); }

Index Frame::require(std::string_view column) const {
  const Index found = find(column);
  if (found < 0) throw InputError("{} has no column '{}'; {}", name, column, suggestion(column, names()));
  return found;
}

Index Frame::source(Index row) const {
  return std::partition_point(sources.begin(), sources.end(),
                              [&](const auto& file) { return file.second <= row; }) -
         sources.begin() - 1;
}

std::string Frame::place(Index row) const {
  return fmt::format("{}:{}", sources[source(row)].first, lines[row]);
}

void Frame::fail(Index row, Index column, const std::string& problem) const {
  const Column& found = columns[column];
  const double value = found.values[row];
  throw InputError(
      "{}: column {} ('{}'): '{}' {}", place(row), column + 1, excerpt(found.name),
      found.is_text() && !std::isnan(value) ? excerpt(found.labels[Index(value)]) : exact_text(value),
      problem);
}

void Frame::keep_rows(const std::vector<Index>& chosen) {
  for (Column& column : columns) column.values = select(column.values, chosen);
  lines = select(lines, chosen);
  for (auto& file : sources)
    file.second = std::lower_bound(chosen.begin(), chosen.end(), file.second) - chosen.begin();
}

Partition Partition::refined(Point values) const {
  Partition finer = *this;
  PointGroups pairs(2, std::ssize(group));
  // Replications mostly follow each other, and then need no look-up.
  for (std::size_t i = 0; i < group.size(); ++i)
    finer.group[i] = i > 0 && group[i] == group[i - 1] && values[i] == values[i - 1]
                         ? finer.group[i - 1]
                         : std::int32_t(pairs.group_of(std::array{double(group[i]), comparable(values[i])}));
  finer.count = pairs.size();
  return finer;
}

std::vector<Index> Partition::sizes() const {
  std::vector<Index> result(count, 0);
  for (const std::int32_t g : group) ++result[g];
  return result;
}

bool Partition::fixes(Point values) const {
  std::vector<double> first(count, kMissing);
  for (std::size_t i = 0; i < group.size(); ++i) {
    if (std::isnan(first[group[i]])) first[group[i]] = comparable(values[i]);
    if (first[group[i]] != comparable(values[i])) return false;
  }
  return true;
}

}  // namespace simsurf

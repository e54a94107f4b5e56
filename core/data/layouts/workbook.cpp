// An .xlsx workbook (ECMA-376): a sheet's rows become lines of CSV with the same numbers.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <fstream>
#include <map>

#include <simsurf/core/data/layouts/layout.hpp>
#include <simsurf/core/data/layouts/zipped_xml.hpp>

namespace simsurf::layouts {
namespace {

constexpr double kLargestTexts = 1e8, kLargestSmallPart = 3e7;
constexpr Index kMostSheetRows = 1'048'576, kMostSheetCells = 50'000'000;

void for_each_item(const ZippedXml& archive, const std::string& part, const std::string& container,
                   const std::string& item, double most,
                   const std::function<void(const pugi::xml_node&)>& visit) {
  if (!archive.has(part)) return;
  ZippedXml::Items items(archive, part, container, item, most);
  while (const pugi::xml_node batch = items.next())
    for (const pugi::xml_node& node : batch)
      if (local_name(node.name()) == item) visit(node);
}

/// Plain, or in runs of several styles.
std::string text_of(const pugi::xml_node& node) {
  std::string text;
  for (const pugi::xml_node& child : node) {
    if (local_name(child.name()) == "t") text += child.child_value();
    for (const pugi::xml_node& piece : child)
      if (local_name(child.name()) == "r" && local_name(piece.name()) == "t") text += piece.child_value();
  }
  return text;
}

/// Days with no month or year, as in d.hh:mm:ss, show a duration.
bool shows_a_date(std::string_view format) {
  std::string codes;
  char closing = 0;
  for (std::size_t k = 0; k < format.size(); ++k) {
    const char c = format[k];
    if (closing != 0)
      closing = c == closing ? '\0' : closing;
    else if (c == '"' || c == '[')
      closing = c == '[' ? ']' : c;
    else if (c == '\\' || c == '_')
      ++k;
    else
      codes += char(std::tolower(static_cast<unsigned char>(c)));
  }
  const auto has = [&](const char* code) { return codes.find(code) != std::string::npos; };
  // After the hours, m stands for minutes.
  return has("y") || has("ddd") || (has("d") && codes.find('m') < codes.find('h'));
}

std::string date_text(double serial) {
  using namespace std::chrono;
  const year_month_day date(sys_days(year(1899) / 12 / 30) + days(int(serial)));
  const auto second = int((serial - std::floor(serial)) * 86'400);
  return fmt::format("{}-{:02}-{:02}T{:02}:{:02}:{:02}", int(date.year()), unsigned(date.month()),
                     unsigned(date.day()), second / 3600, second / 60 % 60, second % 60);
}

struct Workbook {
  struct Sheet {
    std::string name, part;
    bool hidden;
  };

  explicit Workbook(const Path& path) : archive(path) {
    if (!archive.has("xl/workbook.xml"))
      throw InputError("{} is an archive, but no .xlsx workbook; unpack it, or save it as .xlsx or CSV",
                       archive.name());
    std::map<std::string, std::string> parts;
    for_each_item(archive, "xl/_rels/workbook.xml.rels", "Relationships", "Relationship", kLargestSmallPart,
                  [&](const auto& node) {
                    const std::string target(attribute(node, "Target"));
                    parts[std::string(attribute(node, "Id"))] =
                        target.starts_with('/') ? target.substr(1) : "xl/" + target;
                  });
    for_each_item(archive, "xl/workbook.xml", "sheets", "sheet", kLargestSmallPart, [&](const auto& node) {
      sheets.push_back({std::string(attribute(node, "name")), parts[std::string(attribute(node, "id"))],
                        attribute(node, "state").ends_with("idden")});
    });
    if (sheets.empty()) archive.damaged("it has no sheet");
    for_each_item(archive, "xl/sharedStrings.xml", "sst", "si", kLargestTexts,
                  [&](const auto& node) { texts.push_back(text_of(node)); });
    std::map<std::string, bool> dated;
    for (const char* built_in : {"14", "15", "16", "17", "22"}) dated[built_in] = true;
    for_each_item(archive, "xl/styles.xml", "numFmts", "numFmt", kLargestSmallPart, [&](const auto& node) {
      dated[std::string(attribute(node, "numFmtId"))] = shows_a_date(attribute(node, "formatCode"));
    });
    for_each_item(archive, "xl/styles.xml", "cellXfs", "xf", kLargestSmallPart, [&](const auto& node) {
      date_styles.push_back(dated[std::string(attribute(node, "numFmtId"))]);
    });
  }

  ZippedXml archive;
  std::vector<Sheet> sheets;
  Strings texts;
  std::vector<bool> date_styles;
};

class SheetReader {
 public:
  SheetReader(std::shared_ptr<const Workbook> book, const std::string& part)
      : book_(std::move(book)), rows_(book_->archive, part, "sheetData", "row", kLargestUnpacked) {}

  bool read(std::string& csv) {
    const pugi::xml_node batch = rows_.next();
    const std::size_t start = csv.size();
    for (const pugi::xml_node& row : batch) {
      if (local_name(row.name()) == "row") append_row(row, csv);
      if (cells_ > kMostSheetCells || written_ + double(csv.size() - start) > kLargestUnpacked ||
          csv.size() - start > 100'000'000)
        throw InputError(
            "{} has over {} cells or 1 GB of text, the limit for a workbook; save the sheet as CSV",
            book_->archive.name(), kMostSheetCells);
    }
    written_ += double(csv.size() - start);
    return !batch.empty();
  }

  Index rows_of_numbers() const { return rows_of_numbers_; }

 private:
  Index whole_number(std::string_view text, Index bound) const {
    const double number = parse_number(text).value_or(-1);
    if (!(number >= 0 && number < double(bound)))
      book_->archive.damaged("a row, style or text is out of range");
    return Index(number);
  }

  /// True for a number.
  bool append_cell(const pugi::xml_node& cell, std::string& csv) const {
    std::string_view value;
    std::string text;
    bool has_formula = false;
    for (const pugi::xml_node& child : cell) {
      const std::string_view kind = local_name(child.name());
      if (kind == "v") value = child.child_value();
      if (kind == "is") text = text_of(child);
      has_formula = has_formula || kind == "f";
    }
    const std::string_view type = attribute(cell, "t"), style = attribute(cell, "s");
    const double number = type.empty() || type == "n" ? parse_number(value).value_or(kMissing) : kMissing;
    const Index look = style.empty() ? 0 : whole_number(style, 1 << 30);
    const bool dated =
        number >= 0 && number < 3e6 && look < std::ssize(book_->date_styles) && book_->date_styles[look];
    if (!std::isnan(number) && !dated) {
      csv += value;
      return true;
    }
    if (dated)
      text = date_text(number);
    else if (type == "s" && !value.empty())
      text = book_->texts[whole_number(value, std::ssize(book_->texts))];
    else if (type == "b")
      text = value == "1" ? "true" : "false";
    else if (type == "e")
      text = "#N/A";
    else if (has_formula && value.empty() && type != "str")
      text = "0 formula without a value: open the workbook and save it";
    else if (text.empty())
      text = value;
    csv += join_cells({text});
    return false;
  }

  void append_row(const pugi::xml_node& row, std::string& csv) {
    const std::string_view number = attribute(row, "r");
    const Index line = std::max(number.empty() ? 0 : whole_number(number, kMostSheetRows + 1), line_ + 1);
    csv.append(std::max<Index>(line - line_ - 1, 0), '\n');
    line_ = line;
    const std::size_t start = csv.size();
    Index written = 0, next = 0, numbers = 0;
    for (const pugi::xml_node& cell : row) {
      Index column = 0;
      for (const char letter : attribute(cell, "r").substr(0, 3))
        if (letter >= 'A' && letter <= 'Z') column = 26 * column + letter - 'A' + 1;
      column = std::max(column - 1, next);
      next = column + 1;
      if (cell.first_child().empty()) continue;
      csv.append(std::max<Index>(column - written, 0), ',');
      written = column;
      numbers += append_cell(cell, csv) ? 1 : 0;
      if (csv.size() - start > CsvReader::kLongestRow) book_->archive.damaged("a row is longer than 1 MB");
    }
    // Empty cells at the end of a row are not stored.
    widest_ = std::max(widest_, written);
    csv.append(std::max<Index>(widest_ - written, 0), ',') += '\n';
    cells_ += widest_ + 1;
    rows_of_numbers_ += numbers > 0 && written > 0 ? 1 : 0;
  }

  std::shared_ptr<const Workbook> book_;
  ZippedXml::Items rows_;
  Index line_ = 0, widest_ = 0, cells_ = 0, rows_of_numbers_ = 0;
  double written_ = 0;
};

/// With the number of rows at its start that look like data.
std::pair<Source, Index> open_sheet(const std::shared_ptr<const Workbook>& book,
                                    const Workbook::Sheet& sheet) {
  const auto reader = std::make_shared<SheetReader>(book, sheet.part);
  Source source{book->archive.name(), "", [reader](std::string& csv) { return reader->read(csv); }, ','};
  while (source.more && source.text.size() < 2 * CsvReader::kLongestRow)
    if (!source.more(source.text)) source.more = nullptr;
  return {source, reader->rows_of_numbers()};
}

}  // namespace

bool is_workbook(const Path& path) {
  char start[4] = {};
  std::error_code ignored;
  return std::filesystem::is_regular_file(path, ignored) && std::ifstream(path).read(start, 4) &&
         std::string_view(start, 4) == "PK\x03\x04";
}

Source open_workbook(const Path& path, const std::string& sheet) {
  constexpr Index kTableRows = 5;
  constexpr std::size_t kMostTried = 20;
  const auto book = std::make_shared<const Workbook>(path);
  Strings names;
  for (const Workbook::Sheet& one : book->sheets) names.push_back(one.name);
  if (!sheet.empty()) {
    for (const bool by_name : {true, false})
      for (std::size_t k = 0; k < names.size(); ++k)
        if (by_name ? fold_name(names[k]) == fold_name(sheet) : std::to_string(k + 1) == sheet)
          return open_sheet(book, book->sheets[k]).first;
    throw InputError("{} has no sheet '{}'; {}", path.string(), sheet, suggestion(sheet, names));
  }
  std::pair<Source, Index> best{{}, -1};
  std::size_t chosen = 0;
  for (std::size_t k = 0; k < std::min(names.size(), kMostTried) && best.second < kTableRows; ++k) {
    if (book->sheets[k].hidden && names.size() > 1) continue;
    if (auto opened = open_sheet(book, book->sheets[k]); opened.second > best.second) {
      best = std::move(opened);
      chosen = k;
    }
  }
  if (best.second < 0) throw InputError("{} has only hidden sheets; name one with --sheet", path.string());
  if (names.size() > 1)
    best.first.notes.push_back(fmt::format("{}: the sheet '{}' is read; --sheet chooses another of {}",
                                           path.string(), excerpt(names[chosen]), excerpt(join(names), 200)));
  return std::move(best.first);
}

}  // namespace simsurf::layouts

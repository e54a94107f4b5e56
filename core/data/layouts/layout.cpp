#include <algorithm>

#include <simsurf/core/data/layouts/layout.hpp>

namespace simsurf::layouts {
namespace {

constexpr std::size_t kLargestRearranged = 200'000'000;

}  // namespace

void to_plain_csv(Source& source) {
  for (const auto layout : {rows_quoted_whole, behaviorspace, jaamsim, omnet, aligned_columns})
    layout(source);
}

void Source::read_all() {
  while (more && more(text))
    if (text.size() > kLargestRearranged)
      throw InputError("{} is over {}, the limit for its layout; export less, or a row for each run", name,
                       bytes_text(kLargestRearranged));
  more = nullptr;
}

std::vector<std::string_view> Source::first_lines(std::size_t most) const {
  std::vector<std::string_view> lines;
  for (std::string_view rest = text; !rest.empty() && lines.size() < most;) {
    const std::size_t end = rest.find('\n');
    if (end == std::string_view::npos && more) break;
    if (!trim(rest.substr(0, end)).empty()) lines.push_back(rest.substr(0, end));
    rest.remove_prefix(std::min(end, rest.size() - 1) + 1);
  }
  return lines;
}

void Source::change_lines(const std::function<std::string(std::string_view)>& change) {
  const auto raw = std::make_shared<std::string>(std::exchange(text, {}));
  more = [raw, change, read = std::move(more), file = name](std::string& changed) {
    const bool goes_on = read && read(*raw);
    const std::size_t whole = goes_on ? raw->rfind('\n') + 1 : raw->size();
    if (raw->size() - whole > 2 * CsvReader::kLongestRow)
      throw InputError("{} has a row longer than 1 MB; is it the right file?", file);
    for_each_line(std::string_view(*raw).substr(0, whole),
                  [&](std::string_view line) { changed.append(change(line)) += '\n'; });
    raw->erase(0, whole);
    return goes_on || whole > 0;
  };
  while (text.size() < 2 * CsvReader::kLongestRow && more)
    if (!more(text)) more = nullptr;
}

Strings split_cells(std::string_view line, char separator) {
  Strings cells(1);
  bool quoted = false;
  for (std::size_t k = 0; k < line.size(); ++k) {
    if (line[k] == '"' && quoted && line.substr(k).starts_with("\"\""))
      cells.back() += line[k++];
    else if (line[k] == '"' && (quoted || cells.back().empty()))
      quoted = !quoted;
    else if (line[k] == separator && !quoted)
      cells.emplace_back();
    else
      cells.back() += line[k];
  }
  return cells;
}

std::string join_cells(const Strings& cells) {
  std::string line;
  for (const std::string& cell : cells) {
    if (&cell != cells.data()) line += ',';
    const bool quoted = cell.find_first_of(",\"") != std::string::npos;
    if (quoted) line += '"';
    for (const char c : cell) line.append(c == '"' ? 2 : 1, c == '\n' || c == '\r' ? ' ' : c);
    if (quoted) line += '"';
  }
  return line;
}

void for_each_line(std::string_view text, const std::function<void(std::string_view)>& visit) {
  while (!text.empty()) {
    const std::size_t end = std::min(text.find('\n'), text.size());
    visit(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
}

}  // namespace simsurf::layouts

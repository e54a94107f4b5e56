// What EMA Workbench's save_results writes: a tar archive, usually gzipped, of experiments.csv and a file for
// each outcome, with a row for each experiment. They become one table.
#include <algorithm>
#include <array>
#include <charconv>

#include <zlib.h>

#include <simsurf/core/data/layouts/layout.hpp>

namespace simsurf::layouts {
namespace {

constexpr std::size_t kTarBlock = 512, kLargestMember = 200'000'000;
constexpr Index kMostArchivedRuns = 5'000'000;
// The places of a header's fields, from POSIX's ustar format.
constexpr std::size_t kNameLength = 100, kSizeAt = 124, kSizeLength = 12, kTypeAt = 156, kMagicAt = 257;

class TarReader {
 public:
  explicit TarReader(const Path& path)
      : path_(path.string()), file_(::gzopen(path.c_str(), "rb"), ::gzclose) {}

  /// False at the end, and for a file that is no archive.
  bool next_header() {
    return file_ && ::gzread(file_.get(), header_.data(), kTarBlock) == int(kTarBlock) &&
           field(kMagicAt, 5) == "ustar";
  }

  /// The next regular file; false at the end.
  bool next(std::string& name, std::string& content) {
    std::string long_name;
    while (next_header()) {
      read_content(content);
      const char type = header_[kTypeAt];
      if (type == 'L') long_name = content.substr(0, content.find('\0'));
      if (const std::size_t at = type == 'x' ? content.find(" path=") : std::string::npos;
          at != std::string::npos)
        long_name = content.substr(at + 6, content.find('\n', at) - at - 6);
      if (type != '0' && type != '\0') continue;
      name = long_name.empty() ? std::string(field(0, kNameLength)) : long_name;
      if (name.starts_with("./")) name.erase(0, 2);
      return true;
    }
    // A whole archive ends in a block of zeros.
    if (header_[0] != '\0') damaged();
    return false;
  }

 private:
  std::string_view field(std::size_t at, std::size_t length) const {
    const std::string_view whole(header_.data() + at, length);
    return whole.substr(0, whole.find('\0'));
  }

  [[noreturn]] void damaged() const {
    throw InputError("{} is a damaged or cut-off archive; copy it again", path_);
  }

  void read_content(std::string& content) {
    constexpr std::size_t kPiece = 1 << 20;
    const std::string_view digits = trim(field(kSizeAt, kSizeLength));
    std::size_t size = 0;
    if (std::from_chars(digits.data(), digits.data() + digits.size(), size, 8).ec != std::errc()) damaged();
    total_ += double(size + kTarBlock);
    if (size > kLargestMember || total_ > kLargestUnpacked)
      throw InputError(
          "{} unpacks to more than the limit of {} for a file and {} in all; save fewer outcomes", path_,
          bytes_text(kLargestMember), bytes_text(kLargestUnpacked));
    content.clear();
    for (std::size_t left = (size + kTarBlock - 1) / kTarBlock * kTarBlock; left > 0;) {
      const std::size_t piece = std::min(left, kPiece), start = content.size();
      content.resize(start + piece);
      if (::gzread(file_.get(), content.data() + start, unsigned(piece)) != int(piece)) damaged();
      left -= piece;
    }
    content.resize(size);
  }

  std::string path_;
  std::unique_ptr<gzFile_s, int (*)(gzFile)> file_;
  std::array<char, kTarBlock> header_{};
  double total_ = 0;
};

struct ArchivedOutcome {
  std::string name;
  std::string cells;  // the last of each row, a line each
  Index rows = 0;
  bool is_series = false;
};

ArchivedOutcome last_cells(const std::string& name, std::string_view content) {
  ArchivedOutcome outcome{name, ""};
  for_each_line(content, [&](std::string_view line) {
    const std::size_t comma = line.rfind(',');
    outcome.is_series = outcome.is_series || comma != std::string_view::npos;
    outcome.cells.append(trim(line.substr(comma + 1))) += '\n';
    ++outcome.rows;
  });
  return outcome;
}

void append_outcome(Strings& lines, const ArchivedOutcome& outcome, Source& source) {
  const Index experiments = std::ssize(lines) - 1;
  // A time series has a row of step numbers above it.
  if (outcome.rows != experiments && !(outcome.is_series && outcome.rows == experiments + 1))
    throw InputError("{} has {} and {} of '{}'; save the results again", source.name,
                     counted(experiments, "experiment"), counted(outcome.rows, "row"), excerpt(outcome.name));
  Index row = experiments - outcome.rows;
  for_each_line(outcome.cells, [&](std::string_view cell) {
    if (++row > 0) lines[row].append(",").append(cell);
  });
  lines[0] += "," + join_cells({outcome.name});
  source.declared.outputs.push_back(outcome.name);
}

}  // namespace

bool is_tar_archive(const Path& path) {
  std::error_code ignored;
  return std::filesystem::is_regular_file(path, ignored) && TarReader(path).next_header();
}

Source open_ema_archive(const Path& path) {
  Source source{path.string(), "", nullptr, ','};
  Strings lines, series, unread;
  std::vector<ArchivedOutcome> outcomes;
  TarReader archive(path);
  for (std::string name, content; archive.next(name, content);) {
    const std::string stem = name.substr(0, name.rfind('.'));
    if (name == "experiments.csv") {
      lines.clear();
      for_each_line(content, [&](std::string_view line) {
        if (std::ssize(lines) > kMostArchivedRuns)
          throw InputError("{} has over {} experiments; save them as CSV", source.name, kMostArchivedRuns);
        if (!trim(line).empty()) lines.emplace_back(trim(line));
      });
    } else if (name.ends_with(".npy")) {
      unread.push_back(stem);
    } else if ((name.ends_with(".cls") || name.ends_with(".csv")) && !stem.ends_with(" metadata") &&
               stem != "TIME") {
      outcomes.push_back(last_cells(stem, content));
    }
  }
  if (lines.empty() || outcomes.empty())
    throw InputError(
        "{} is an archive, but has no experiments.csv with outcomes beside it, as EMA Workbench's results "
        "have; unpack it, and give the table of runs",
        source.name);
  source.declared.inputs = split_cells(lines[0], ',');
  for (const char* label : {"scenario", "scenario_id", "policy"}) std::erase(source.declared.inputs, label);
  for (const ArchivedOutcome& outcome : outcomes) {
    append_outcome(lines, outcome, source);
    if (outcome.is_series) series.push_back(outcome.name);
  }
  for (const std::string& line : lines) source.text.append(line) += '\n';
  if (!series.empty())
    source.notes.push_back(fmt::format("{}: each run has a series of {}, of which the last value is taken",
                                       source.name, excerpt(join(series), 200)));
  if (!unread.empty())
    source.notes.push_back(
        fmt::format("{}: the arrays of {} are passed over", source.name, excerpt(join(unread), 200)));
  return source;
}

}  // namespace simsurf::layouts

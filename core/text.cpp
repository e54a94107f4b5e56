#include <algorithm>
#include <charconv>
#include <cmath>
#include <numeric>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <simsurf/core/text.hpp>

namespace simsurf {
namespace {

bool continues_character(char c) { return (static_cast<unsigned char>(c) & 0xC0) == 0x80; }

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 0; i < a.size(); ++i) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 0; j < b.size(); ++j) {
      const std::size_t best = std::min({row[j] + 1, row[j + 1] + 1, diagonal + (a[i] == b[j] ? 0 : 1)});
      diagonal = row[j + 1];
      row[j + 1] = best;
    }
  }
  return row.back();
}

/// A longer list hides the name that is wanted.
constexpr std::size_t kMostNamesListed = 12, kNearestNamesShown = 3;

/// Those that contain the given name, or are contained in it, come first.
Strings nearest_names(std::string_view given, const Strings& valid) {
  constexpr std::size_t kLettersCompared = 100, kShortestPart = 3;
  const std::string folded = fold_name(given.substr(0, kLettersCompared));
  std::vector<std::pair<double, std::string>> distances;
  for (const std::string& name : valid) {
    const std::string other = fold_name(name.substr(0, kLettersCompared));
    const bool overlaps =
        std::min(folded.size(), other.size()) >= kShortestPart &&
        (other.find(folded) != std::string::npos || folded.find(other) != std::string::npos);
    const double share =
        double(edit_distance(folded, other)) / double(std::max(folded.size(), other.size()) + 1);
    distances.emplace_back(overlaps ? share - 1 : share, excerpt(name));
  }
  std::sort(distances.begin(), distances.end());
  Strings nearest;
  for (std::size_t k = 0; k < kNearestNamesShown; ++k) nearest.push_back(distances[k].second);
  return nearest;
}

}  // namespace

std::string_view trim(std::string_view text) {
  static constexpr std::string_view kBlanks[] = {" ",      "\t",     "\r",     "\n",
                                                 "\u00A0", "\u202F", "\u200B", "\uFEFF"};
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view blank : kBlanks) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

std::string fold_name(std::string_view name) {
  std::string folded;
  for (std::string_view rest = trim(name); !rest.empty(); rest.remove_prefix(1)) {
    char c = rest.front();
    if (rest.starts_with("\u00A0")) {
      rest.remove_prefix(1);
      c = ' ';
    }
    if (c == ' ' || c == '\t' || c == '\n' || c == '\r' || c == '_') {
      if (!folded.ends_with('_')) folded += '_';
    } else {
      // Latin-1 capitals are C3 80 to C3 9E in UTF-8, and fold as ASCII ones do.
      const auto byte = static_cast<unsigned char>(c);
      const bool capital =
          (c >= 'A' && c <= 'Z') || (folded.ends_with('\xC3') && byte <= 0x9E && byte != 0x97);
      folded += capital ? char(c + 32) : c;
    }
  }
  return folded;
}

std::optional<double> parse_number(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc::invalid_argument || end != text.data() + text.size()) return std::nullopt;
  if (error == std::errc::result_out_of_range) return std::strtod(std::string(text).c_str(), nullptr);
  return value;
}

std::string exact_text(double value) { return std::isnan(value) ? "" : fmt::format("{}", value); }

std::string rounded_text(double value, int digits) {
  if (std::abs(value) < 1e9 && std::abs(value) >= std::pow(10, digits)) return fmt::format("{:.0f}", value);
  return std::isnan(value) ? "" : fmt::format("{:.{}g}", value, digits);
}

std::string bytes_text(double bytes) {
  if (bytes >= 1e12) return fmt::format("{:.3g} TB", bytes / 1e12);
  return bytes >= 1e9 ? fmt::format("{:.1f} GB", bytes / 1e9)
                      : fmt::format("{:.0f} MB", std::ceil(bytes / 1e6));
}

std::string duration_text(double seconds) {
  if (seconds < 100) return fmt::format("{:.1f} s", seconds);
  if (seconds < 6000) return fmt::format("{:.1f} min", seconds / 60);
  return seconds < 3e5 ? fmt::format("{:.1f} h", seconds / 3600)
                       : fmt::format("{:.1f} days", seconds / 86400);
}

std::string join(const Strings& parts, std::string_view separator) {
  return fmt::format("{}", fmt::join(parts, separator));
}

Strings split(std::string_view text, char separator) {
  Strings parts(1);
  for (const char c : text) {
    if (c == separator)
      parts.emplace_back();
    else
      parts.back() += c;
  }
  return parts;
}

std::string excerpt(std::string_view text, std::size_t most) {
  std::size_t end = std::min(most, text.size());
  while (end > 0 && end < text.size() && continues_character(text[end])) --end;
  std::string result(text.substr(0, end));
  std::replace_if(
      result.begin(), result.end(), [](unsigned char c) { return c < 0x20 || c == 0x7F; }, ' ');
  return end < text.size() ? result + "..." : result;
}

std::optional<std::string> near_miss(std::string_view given, const Strings& valid) {
  const std::string folded = fold_name(given.substr(0, 100));
  std::string letters = folded;
  std::sort(letters.begin(), letters.end());
  std::optional<std::string> nearest;
  // About one slip in four letters.
  std::size_t least = (folded.size() + 1) / 4 + 1;
  for (const std::string& name : valid) {
    std::string other = fold_name(name.substr(0, 100));
    std::size_t distance = edit_distance(folded, other);
    const bool shortened =
        folded.size() >= 3 && other.size() >= 3 && (other.starts_with(folded) || folded.starts_with(other));
    std::sort(other.begin(), other.end());
    if (shortened || (distance == 2 && other == letters)) distance = std::min<std::size_t>(distance, 1);
    if (distance >= least) continue;
    least = distance;
    nearest = name;
  }
  return nearest;
}

std::string counted(std::ptrdiff_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string suggestion(std::string_view given, const Strings& valid) {
  if (valid.empty()) return "there are none; remove it";
  const bool is_short = valid.size() <= kMostNamesListed;
  const std::string list = excerpt(join(valid), 400);
  if (const auto nearest = near_miss(given, valid))
    return fmt::format("did you mean '{}'?{}", *nearest, is_short ? " (valid: " + list + ")" : "");
  if (is_short) return "use one of: " + list;
  return fmt::format("of the {} that are valid, the nearest are '{}'", valid.size(),
                     join(nearest_names(given, valid), "', '"));
}

std::size_t text_width(std::string_view text) {
  return text.size() - std::count_if(text.begin(), text.end(), continues_character);
}

}  // namespace simsurf

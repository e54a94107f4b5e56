#include <algorithm>
#include <cstdlib>

#include <boost/algorithm/string/replace.hpp>

#include <simsurf/core/settings/value.hpp>
#include <simsurf/experiments/spec/portable.hpp>

namespace simsurf {
namespace {

constexpr std::string_view kBaseKey = "base: ";

bool is_base_line(const std::string& line) { return line.starts_with(kBaseKey); }

Path base_in(const std::string& line) { return Value::parse(line.substr(kBaseKey.size())).text; }

void shorten_paths(std::string& text, const Path& folder, const std::string& stand_in) {
  if (folder.is_absolute() && folder.has_relative_path())
    boost::replace_all(text, (folder / "").string(), stand_in);
}

}  // namespace

std::string spec_as_kept_in(const std::string& resolved, const Path& folder) {
  Strings lines = split(resolved, '\n');
  for (std::string& line : lines)
    if (is_base_line(line))
      line = std::string(kBaseKey) +
             Value::scalar(std::filesystem::proximate(base_in(line), absolute(folder))).yaml();
  return join(lines, "\n");
}

std::string spec_without_paths(const std::string& resolved) {
  Strings lines = split(resolved, '\n');
  std::erase_if(lines, is_base_line);
  return join(without_paths(lines, resolved), "\n");
}

Strings without_paths(Strings texts, const std::string& resolved) {
  const Strings lines = split(resolved, '\n');
  const auto base = std::find_if(lines.begin(), lines.end(), is_base_line);
  const char* home = std::getenv("HOME");
  for (std::string& text : texts) {
    if (base != lines.end()) shorten_paths(text, base_in(*base), "");
    shorten_paths(text, std::filesystem::current_path(), "");
    if (home != nullptr) shorten_paths(text, home, "~/");
  }
  return texts;
}

}  // namespace simsurf

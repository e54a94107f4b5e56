#include <algorithm>

#include <simsurf/core/text.hpp>
#include <simsurf/experiments/runs/mentions.hpp>

namespace simsurf {
namespace {

bool has_any(std::string_view line, const Strings& parts) {
  return std::ranges::any_of(parts, [&](const std::string& part) { return line.find(part) != line.npos; });
}

}  // namespace

void Mentions::scan(std::string_view text, bool is_code, const Path& name) {
  static const Strings
      kReading = split("read load open( scan( source import cat_ <", ' '),
      kWriting = split(
          R"("w 'w "a" 'a' "a+ 'a+ "ab 'ab "at 'at "r+ 'r+ > writ save dump to_ append o_wr o_rdwr sink cat( tee_ log)",
          ' ');
  const std::string file = name.filename();
  Strings parts{file};
  if (is_code) {
    if (name.has_extension()) parts.push_back(name.extension());
    for (const Path& part : name.parent_path() / name.stem()) {
      for (const char* before : {"\"", "'", "/"}) parts.push_back(before + part.string());
      parts.push_back(part.string() + "/");
    }
  }
  reachable = reachable || has_any(text, parts);
  for (std::size_t at = text.find(file); is_code && at != text.npos; at = text.find(file, at + 1)) {
    const std::size_t start = text.rfind('\n', at) + 1, after = at + file.size();
    const std::string rest = fold_name(std::string(text.substr(start, at - start)) +
                                       std::string(text.substr(after, text.find('\n', after) - after)));
    read = read || has_any(rest, kReading);
    written = written || has_any(rest, kWriting);
  }
}

}  // namespace simsurf

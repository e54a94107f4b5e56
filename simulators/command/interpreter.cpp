#include <algorithm>

#include <simsurf/simulators/command/interpreter.hpp>

namespace simsurf {
namespace {

/// With or without a version, as in python3.12.
bool has_interpreter_name(const Path& program) {
  static const Strings kNames = split(
      "python pypy R Rscript julia octave octave-cli java node perl ruby lua tclsh php sh bash env", ' ');
  const std::string name = program.filename();
  return std::ranges::count(kNames, name.substr(0, name.find_last_not_of("0123456789.") + 1)) > 0;
}

/// Links are followed, since a virtual environment's python is one.
bool lies_within(const Path& file, const Path& folder) {
  return *std::filesystem::proximate(file, folder).begin() != "..";
}

std::string literal_pattern(const std::string& path) {
  std::string pattern;
  for (const char letter : path) {
    if (std::string_view("*?[\\").find(letter) != std::string_view::npos) pattern += '\\';
    pattern += letter;
  }
  return pattern;
}

}  // namespace

void ignore_interpreter(const Path& program, ModelFiles& files) {
  if (!has_interpreter_name(program) || lies_within(program, files.folder)) return;
  // Ignored, and not merely unnamed: a store that once watched it would take it for gone. A watch knows a
  // file by either of these names.
  const Path whole = program.lexically_normal();
  for (const Path& name : {whole, whole.lexically_relative(files.folder.lexically_normal())})
    if (!name.empty()) files.ignored.push_back(literal_pattern(name));
}

}  // namespace simsurf

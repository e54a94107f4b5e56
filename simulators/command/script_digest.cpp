#include <algorithm>
#include <set>

#include <simsurf/core/error.hpp>
#include <simsurf/simulators/command/script_digest.hpp>

namespace simsurf {
namespace {

namespace fs = std::filesystem;
constexpr std::uintmax_t kLargestScript = 2'000'000;

bool is_file(const Path& path) {
  std::error_code ignored;
  return fs::is_regular_file(path, ignored);
}

bool mentions(const std::string& text, const std::string& word) {
  const auto in_word = [&](std::size_t at) {
    return at < text.size() && (std::isalnum(static_cast<unsigned char>(text[at])) != 0 || text[at] == '_');
  };
  for (std::size_t at = text.find(word); at != std::string::npos; at = text.find(word, at + 1))
    if (!in_word(at - 1) && !in_word(at + word.size())) return true;
  return false;
}

/// Follows `import helper` and `source("helper.R")` without knowing the language.
void add_script(const Path& script, std::set<Path>& files) {
  if (!files.insert(script.lexically_normal()).second || !script.has_extension() ||
      fs::file_size(script) > kLargestScript)
    return;
  const std::string text = read_bytes(script);
  std::error_code ignored;
  for (const auto& entry : fs::directory_iterator(script.parent_path(), ignored))
    if (entry.path().extension() == script.extension() && is_file(entry.path()) &&
        mentions(text, entry.path().stem()))
      add_script(entry.path(), files);
}

}  // namespace

std::string script_digest(const Strings& command, const Strings& depends, const Path& folder) {
  std::set<Path> files;
  for (const std::string& word : command) {
    const Path path = folder / word.substr(word.starts_with("-") ? word.find('=') + 1 : 0);
    if (is_file(path) && path.extension() != ".log") add_script(path, files);
    if (const Path module = path.string() + ".py"; is_file(module)) add_script(module, files);
  }
  for (const std::string& name : depends) {
    const Path path = (folder / name).lexically_normal();
    if (is_file(path))
      files.insert(path);
    else if (!fs::is_directory(path))
      throw InputError("'depends' names {}, which does not exist; check the path", path.string());
    else
      for (const auto& entry : fs::recursive_directory_iterator(path))
        if (is_file(entry.path()) && entry.path().parent_path().filename() != "__pycache__")
          files.insert(entry.path());
  }
  Strings digests;
  for (const Path& file : files) digests.push_back(file.filename().string() + file_digest(file));
  std::sort(digests.begin(), digests.end());
  return digest(join(digests));
}

}  // namespace simsurf

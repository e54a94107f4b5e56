#include <algorithm>
#include <deque>
#include <fstream>

#include <fnmatch.h>
#include <sys/stat.h>
#include <unistd.h>

#include <simsurf/experiments/runs/watch.hpp>

namespace simsurf {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMostEntries = 20'000;
/// A larger file is known by its size and time.
constexpr std::int64_t kLargestRead = 64'000'000;
constexpr std::int64_t kLargestScript = 2'000'000;

bool matches_any(const std::string& name, const Strings& patterns) {
  return std::any_of(patterns.begin(), patterns.end(), [&](const std::string& pattern) {
    return ::fnmatch(pattern.c_str(), name.c_str(), 0) == 0;
  });
}

std::string start_of(const Path& path, std::size_t bytes) {
  std::string text(bytes, '\0');
  text.resize(std::ifstream(path, std::ios::binary).read(text.data(), std::streamsize(bytes)).gcount());
  return text;
}

bool is_code(const Path& path) {
  static const Strings kEndings = split(
      ".py .r .jl .m .sh .bash .pl .rb .js .mjs .ts .lua .tcl .awk .c .cc .cpp .h .hpp .f .f90 "
      ".java .class .jar .go .rs .so .nlogo .ned .mo",
      ' ');
  const std::string start = start_of(path, 4);
  return std::count(kEndings.begin(), kEndings.end(), fold_name(path.extension().string())) > 0 ||
         start.starts_with("#!") || start == "\177ELF";
}

bool is_standard_output(const Path& path) {
  struct stat file {
  }, stream{};
  return ::stat(path.c_str(), &file) == 0 &&
         std::ranges::any_of(std::array{STDOUT_FILENO, STDERR_FILENO}, [&](int number) {
           return ::fstat(number, &stream) == 0 && stream.st_ino == file.st_ino &&
                  stream.st_dev == file.st_dev;
         });
}

/// Logs, documents, editors' leavings, and what simsurf itself reads or writes.
bool is_no_part_of_a_model(const Path& path) {
  static const Strings kNames = split(
      "*.log *.tmp *.pyc *~ .*.sw? .#* .nfs* .DS_Store .Rhistory .*_history slurm-*.out nohup.out "
      "*.ipynb *.md *.html *.pdf *.svg *.schema.json store.sqlite*",
      ' ');
  static const Strings kResults = split(
      "results.csv timings.csv parameters.csv observations.csv slopes.csv best.csv "
      "alternatives.csv progress.csv table.tex",
      ' ');
  if (matches_any(path.filename(), kNames) || is_standard_output(path)) return true;
  if (matches_any(path.filename(), kResults) && fs::exists(path.parent_path() / "store.sqlite")) return true;
  const bool is_yaml = matches_any(path.filename(), {"*.yaml", "*.yml"});
  const std::string start = start_of(path, is_yaml ? 100'000 : 4000),
                    header = start.substr(0, start.find('\n')) + ",";
  if (is_yaml)
    return ("\n" + start).find("\nsimulator:") != std::string::npos ||
           start.find("\"simulator\":") != std::string::npos;
  return start.starts_with("simsurf-model ") ||
         (path.extension() == ".csv" &&
          matches_any(header, {"*,replication,*", "*,prediction,*", "*_upper_95,*"}));
}

bool holds_no_model(const Path& folder) {
  std::error_code ignored;
  return matches_any(folder.filename(),
                     {".*", "__pycache__", "node_modules", "simsurf-running-*", "simsurf-failed-*"}) ||
         fs::exists(folder / "store.sqlite", ignored) || fs::exists(folder / "pyvenv.cfg", ignored);
}

}  // namespace

Watch::Watch(ModelFiles files, std::set<std::string> outputs, std::vector<Path> passed_over)
    : model_(std::move(files)), outputs_(std::move(outputs)), passed_over_(std::move(passed_over)) {
  model_.folder = model_.folder.lexically_normal();
  files_ = find_files();
  for (auto& [name, file] : files_) {
    file.stamp = stamp_of(file.path);
    file.digest = digest_of(file.path, file.stamp);
    file.code = is_code(file.path);
  }
  std::erase_if(files_, [&](const auto& entry) {
    return outputs_.contains(entry.first) && !entry.second.declared && !entry.second.code;
  });
}

Watch::Stamp Watch::stamp_of(const Path& path) {
  struct stat found {};
  if (::stat(path.c_str(), &found) != 0) return {};
  const auto nanoseconds = [](const timespec& time) { return time.tv_sec * 1'000'000'000 + time.tv_nsec; };
  return {found.st_size, nanoseconds(found.st_mtim), nanoseconds(found.st_ctim)};
}

std::string Watch::digest_of(const Path& path, const Stamp& stamp) {
  if (stamp.size < 0) return "";
  return stamp.size > kLargestRead ? fmt::format("{} {}", stamp.size, stamp.modified)
                                   : digest(start_of(path, stamp.size));
}

std::string Watch::name_of(const Path& path) const {
  const Path whole = path.lexically_normal(), inside = whole.lexically_relative(model_.folder);
  // A folder beside the spec's moves with it; the system's programs do not.
  const bool far = inside.empty() || inside.string().starts_with("../..");
  return far ? whole.string() : inside.string();
}

bool Watch::is_ignored(const std::string& name) const {
  for (Path part = name; part.has_filename(); part = part.parent_path())
    for (const std::string& pattern : model_.ignored) {
      const std::string plain = (Path(pattern) / "").lexically_normal().parent_path();
      if (matches_any(part, {plain}) || matches_any(part.filename(), {plain})) return true;
    }
  return false;
}

/// Breadth first, so that a limit spares the files nearest the spec.
void Watch::walk(const Path& top, bool declared, std::map<std::string, File>& found) {
  std::set<Path> seen;
  std::size_t entries = 0;
  std::error_code error;
  for (std::deque<Path> open{top}; !open.empty(); open.pop_front()) {
    if (!seen.insert(fs::canonical(open.front(), error)).second) continue;
    if (!declared && entries > kMostEntries) {
      cut_short_ = true;
      return;
    }
    folders_[open.front()] = stamp_of(open.front());
    std::vector<Path> paths;
    for (fs::directory_iterator entry(open.front(), error), end; entry != end; entry.increment(error))
      paths.push_back(entry->path());
    std::sort(paths.begin(), paths.end());
    entries += paths.size();
    for (const Path& path : paths) {
      const std::string name = name_of(path);
      if (is_ignored(name) || matches_any(path.lexically_normal(), {"/proc", "/sys", "/dev"})) continue;
      if (fs::is_directory(path, error)) {
        if (!holds_no_model(path)) open.push_back(path);
      } else if (fs::is_regular_file(path, error)) {
        const bool passed = std::any_of(passed_over_.begin(), passed_over_.end(), [&](const Path& other) {
          return fs::equivalent(path, other, error);
        });
        const bool known = files_.contains(name) || outputs_.contains(name);
        if (!passed && (declared || known || !is_no_part_of_a_model(path))) found[name] = {path, declared};
      }
    }
  }
}

std::map<std::string, Watch::File> Watch::find_files() {
  std::map<std::string, File> found;
  if (!model_.folder.empty()) walk(model_.folder, false, found);
  for (const Path& path : model_.named)
    if (path.extension() != ".log" && !is_ignored(name_of(path))) found[name_of(path)] = {path};
  for (const Path& path : model_.depends) {
    if (fs::is_directory(path))
      walk(path, true, found);
    else
      found[name_of(path)] = {path, true};
  }
  return found;
}

Snapshot Watch::snapshot() const {
  Snapshot digests;
  for (const auto& [name, file] : files_) digests[name] = file.digest;
  return digests;
}

std::string Watch::describe() const {
  constexpr std::size_t kShown = 8;
  Strings names;
  for (const bool code : {true, false})
    for (const auto& [name, file] : files_)
      if (file.code == code && names.size() < kShown) names.push_back(excerpt(name, 80));
  std::string text = fmt::format("{}: {}{}", counted(std::ssize(files_), "file"), join(names),
                                 files_.size() > kShown ? ", ..." : "");
  if (cut_short_)
    text += ". The spec's folder is too large to watch whole; give the model a folder of its own";
  if (!outputs_.empty())
    text += fmt::format(". Taken as the model's output: {}",
                        excerpt(join({outputs_.begin(), outputs_.end()}), 200));
  return text;
}

Mentions Watch::mentions_of(const std::string& name) const {
  Mentions mentions;
  bool has_script = false;
  for (const auto& [other, file] : files_) {
    // The system's programs, such as an interpreter, know nothing of this model.
    if (other == name || (Path(other).is_absolute() && start_of(file.path, 4) == "\177ELF")) continue;
    has_script = has_script || file.code;
    if (file.stamp.size > kLargestScript)
      mentions.reachable = mentions.reachable || file.code;
    else if (file.stamp.size > 0)
      mentions.scan(start_of(file.path, file.stamp.size), file.code, name);
  }
  const auto is_it = [&](const Path& path) { return name_of(path) == name; };
  mentions.reachable = mentions.reachable || !has_script || std::ranges::any_of(model_.named, is_it);
  return mentions;
}

bool Watch::is_named_by_code(const Path& path) const {
  return std::any_of(files_.begin(), files_.end(), [&](const auto& entry) {
    const File& file = entry.second;
    if (!file.code || file.path == path || file.stamp.size > kLargestScript) return false;
    const std::string text = start_of(file.path, file.stamp.size);
    return !text.starts_with("\177ELF") && path.has_extension() &&
           text.find(path.filename()) != std::string::npos;
  });
}

Strings Watch::changes_since(const Snapshot& earlier) const {
  Strings changes;
  for (const auto& [name, digest] : earlier) {
    const auto now = files_.find(name);
    if (now == files_.end() && !outputs_.contains(name) && !is_ignored(name)) {
      // It may still be there, and only have come to be passed over.
      const Path path = model_.folder / name;
      if (!fs::exists(path) || Path(name).is_absolute() || name.starts_with(".."))
        changes.push_back(name + " is gone");
    }
    if (now != files_.end() && now->second.digest != digest) changes.push_back(name + " changed");
  }
  for (const auto& [name, file] : files_)
    if (!earlier.contains(name) && !outputs_.contains(name) && (file.declared || is_named_by_code(file.path)))
      changes.push_back(name + " is new");
  return changes;
}

Strings Watch::edits() {
  Strings edited;
  for (auto entry = files_.begin(); entry != files_.end();) {
    auto& [name, file] = *entry;
    const Stamp now = stamp_of(file.path);
    const auto grew = [&, &known = file] {
      return now.size > known.stamp.size &&
             (now.size > kLargestRead || digest(start_of(known.path, known.stamp.size)) == known.digest);
    };
    const bool is_plain_change = now != file.stamp && !file.declared && !file.code;
    const Mentions mentions = is_plain_change ? mentions_of(name) : Mentions();
    if (is_plain_change && !mentions.is_only_read() && (first_look_ || grew())) {
      outputs_.insert(name);
      entry = files_.erase(entry);
      continue;
    }
    const std::string content = now != file.stamp ? digest_of(file.path, now) : file.digest;
    if (content != file.digest && is_plain_change && !mentions.reachable)
      harmless_[name] = file.digest = content;
    if (content != file.digest)
      edited.push_back(name);
    else
      file.stamp = now;
    ++entry;
  }
  first_look_ = false;
  if (std::any_of(folders_.begin(), folders_.end(),
                  [](const auto& entry) { return stamp_of(entry.first) != entry.second; })) {
    folders_.clear();
    for (const auto& [name, file] : find_files()) {
      if (files_.contains(name)) continue;
      if (file.declared)
        edited.push_back(name);
      else
        outputs_.insert(name);
    }
  }
  return edited;
}

}  // namespace simsurf

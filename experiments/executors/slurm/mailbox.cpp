#include <algorithm>
#include <atomic>
#include <chrono>
#include <fstream>

#include <simsurf/core/error.hpp>
#include <simsurf/experiments/executors/slurm/mailbox.hpp>

namespace simsurf {
namespace {

/// A name that sorts after all that this process has made, and those of any before it on this machine.
std::string next_mail_name() {
  static std::atomic<std::int64_t> last = std::chrono::system_clock::now().time_since_epoch().count();
  return fmt::format("{:020}", ++last);
}

/// In order, and without those that are still being written.
std::vector<Path> mail_in(const Path& folder) {
  std::vector<Path> files;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error))
    if (const Path& file = entry->path();
        file.extension() != ".tmp" && !file.filename().string().starts_with('.'))
      files.push_back(file);
  std::ranges::sort(files);
  return files;
}

/// Nothing if it has gone meanwhile, or cannot be read for now.
std::optional<Archive> read_mail(const Path& file) {
  try {
    return Archive::from_bytes(read_bytes(file));
  } catch (const InputError&) {
    return std::nullopt;
  }
}

}  // namespace

void Mailbox::prepare() const {
  for (const char* name : {"to", "from", "logs"}) prepare_folder(folder_ / name);
}

std::vector<Mailbox::Letter> Mailbox::letters() const {
  // A listing may miss a file that appears while it is made, and yet show a later one. The second has them
  // all.
  const std::vector<Path> first = mail_in(folder_ / "from");
  std::map<std::string, Path> latest;
  for (const Path& file : first) latest[file.stem()] = file;
  std::vector<Letter> found;
  for (const Path& file : first.empty() ? first : mail_in(folder_ / "from")) {
    const auto limit = latest.find(file.stem());
    if (limit == latest.end() || file > limit->second) continue;
    if (std::optional<Archive> content = read_mail(file))
      found.push_back({file.stem(), file, std::move(*content)});
    else
      latest.erase(limit);
  }
  return found;
}

std::string Mailbox::order(const std::string& job, const Archive& content) const {
  withdraw(job);
  join(job);
  std::string name = next_mail_name();
  write_atomically(folder_ / "to" / job / name, content.bytes());
  return name;
}

void Mailbox::withdraw(const std::string& job) const {
  std::error_code ignored;
  for (const Path& file : mail_in(folder_ / "to" / job)) std::filesystem::remove(file, ignored);
}

Strings Mailbox::known_jobs() const {
  Strings jobs;
  for (const Path& box : mail_in(folder_ / "to")) jobs.push_back(box.filename());
  return jobs;
}

void Mailbox::forget(const std::string& job) const {
  std::error_code ignored;
  std::filesystem::remove_all(folder_ / "to" / job, ignored);
}

void Mailbox::beat() const { std::ofstream(folder_ / "pulse") << next_mail_name(); }

void Mailbox::join(const std::string& job) const {
  std::error_code ignored;
  std::filesystem::create_directory(folder_ / "to" / job, ignored);
}

void Mailbox::send(const std::string& job, const Archive& content) const {
  write_atomically(folder_ / "from" / fmt::format("{}.{}", job, next_mail_name()), content.bytes());
}

std::optional<Archive> Mailbox::new_order(const std::string& job, std::string& last) const {
  const std::vector<Path> files = mail_in(folder_ / "to" / job);
  if (files.empty() || files.back().filename() == last) return std::nullopt;
  std::optional<Archive> content = read_mail(files.back());
  if (content) last = files.back().filename();
  return content;
}

std::string Mailbox::pulse() const {
  std::string text;
  std::ifstream(folder_ / "pulse") >> text;
  return text;
}

}  // namespace simsurf

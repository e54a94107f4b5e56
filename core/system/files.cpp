#include <cerrno>
#include <cstring>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include <simsurf/core/error.hpp>
#include <simsurf/core/system/files.hpp>

namespace simsurf {
namespace {

constexpr std::size_t kChunk = 1 << 20;

bool write_all(int file, std::string_view content) {
  while (!content.empty()) {
    const ssize_t written = ::write(file, content.data(), content.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) content.remove_prefix(written);
  }
  return true;
}

}  // namespace

Descriptor::~Descriptor() {
  if (number_ >= 0) ::close(number_);
}

Descriptor open_input(const Path& path) {
  Descriptor file(path == "-" ? ::fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3)
                              : ::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (file.get() < 0)
    throw InputError("cannot open {}: {}; check the path", path.string(), std::strerror(errno));
  return file;
}

bool read_some(const Descriptor& file, const Path& path, std::string& buffer, std::size_t most) {
  const std::size_t start = buffer.size();
  buffer.resize(start + most);
  std::size_t filled = 0;
  while (filled < most) {
    const ssize_t count = ::read(file.get(), buffer.data() + start + filled, most - filled);
    if (count == 0) break;
    if (count > 0)
      filled += count;
    else if (errno != EINTR)
      throw InputError("cannot read {}: {}; check the path", path.string(), std::strerror(errno));
  }
  buffer.resize(start + filled);
  return filled > 0;
}

std::string read_bytes(const Path& path) {
  const Descriptor file = open_input(path);
  std::string bytes;
  while (read_some(file, path, bytes, kChunk)) {
  }
  return bytes;
}

AtomicFile::AtomicFile(Path path) : path_(std::move(path)) {
  // A device or a pipe must be written to, not replaced.
  std::error_code ignored;
  // A link stays a link: it is the file that it names which is replaced.
  constexpr int kMostLinks = 40;
  for (int links = 0; links < kMostLinks && is_symlink(path_, ignored) && !is_other(path_, ignored); ++links)
    path_ = path_.parent_path() / read_symlink(path_, ignored);
  draft_ = std::filesystem::is_other(path_, ignored)
               ? path_
               : Path(fmt::format("{}.{}.tmp", path_.string(), ::getpid()));
  file_ = Descriptor(::open(draft_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666));
  if (file_.get() < 0) fail();
  struct stat earlier {};
  if (draft_ != path_ && ::stat(path_.c_str(), &earlier) == 0)
    ::fchmod(file_.get(), earlier.st_mode & ACCESSPERMS);
}

AtomicFile::~AtomicFile() {
  if (draft_ != path_) ::unlink(draft_.c_str());
}

void AtomicFile::write(std::string_view piece) {
  if (!write_all(file_.get(), piece)) fail();
}

void AtomicFile::commit() {
  if (draft_ != path_ && (::fsync(file_.get()) != 0 || ::rename(draft_.c_str(), path_.c_str()) != 0)) fail();
  draft_ = path_;
}

void AtomicFile::fail() const {
  throw WorkError(
      "cannot write {}: {}; free some space or choose another place. Any earlier file is unchanged",
      path_.string(), std::strerror(errno));
}

void write_atomically(const Path& path, std::string_view content) {
  AtomicFile file(path);
  file.write(content);
  file.commit();
}

void prepare_folder(const Path& folder) {
  const Path path = folder.empty() ? "." : folder;
  std::error_code error;
  std::filesystem::create_directories(path, error);
  if (!error && ::access(path.c_str(), W_OK | X_OK) != 0) error.assign(errno, std::generic_category());
  if (error)
    throw InputError("cannot write to the folder {}: {}; choose another with --out", path.string(),
                     error.message());
}

std::string digest(std::string_view bytes) {
  const Hash hash = hash_of(bytes);
  return fmt::format("{:016x}{:016x}", hash[0], hash[1]);
}

Hash hash_of(std::string_view bytes) {
  const XXH128_hash_t hash = XXH3_128bits(bytes.data(), bytes.size());
  return {hash.high64, hash.low64};
}

std::string file_digest(const Path& path) {
  const Descriptor file = open_input(path);
  std::string chained;
  while (read_some(file, path, chained, kChunk)) chained = digest(chained);
  return chained;
}

}  // namespace simsurf

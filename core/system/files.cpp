#include <cerrno>
#include <cstring>

#include <fcntl.h>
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

void write_atomically(const Path& path, std::string_view content) {
  // A device or a pipe must be written to, not replaced.
  std::error_code ignored;
  const bool in_place = std::filesystem::is_other(path, ignored);
  const Path draft = in_place ? path : Path(fmt::format("{}.{}.tmp", path.string(), ::getpid()));
  const Descriptor file(::open(draft.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666));
  if (file.get() >= 0 && write_all(file.get(), content) &&
      (in_place || (::fsync(file.get()) == 0 && ::rename(draft.c_str(), path.c_str()) == 0)))
    return;
  const std::string cause = std::strerror(errno);
  if (!in_place) ::unlink(draft.c_str());
  throw WorkError(
      "cannot write {}: {}; free some space or choose another place. Any earlier file is unchanged",
      path.string(), cause);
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
  const XXH128_hash_t hash = XXH3_128bits(bytes.data(), bytes.size());
  return fmt::format("{:016x}{:016x}", hash.high64, hash.low64);
}

std::string file_digest(const Path& path) {
  const Descriptor file = open_input(path);
  std::string chained;
  while (read_some(file, path, chained, kChunk)) chained = digest(chained);
  return chained;
}

}  // namespace simsurf

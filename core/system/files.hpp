#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

namespace simsurf {

using Path = std::filesystem::path;

/// Owns a file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(other.number_) { other.number_ = -1; }
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  int get() const { return number_; }

 private:
  int number_;
};

/// Opens a file, or standard input for "-".
Descriptor open_input(const Path& path);
/// Appends up to `most` bytes; false at the end of the file.
bool read_some(const Descriptor& file, const Path& path, std::string& buffer, std::size_t most);
std::string read_bytes(const Path& path);
/// Readers see the old content or the new, never a part.
void write_atomically(const Path& path, std::string_view content);
/// The same for content that comes in pieces. Without `commit`, any earlier file stays as it was.
class AtomicFile {
 public:
  explicit AtomicFile(Path path);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  void write(std::string_view piece);
  void commit();

 private:
  [[noreturn]] void fail() const;

  Path path_, draft_;
  Descriptor file_;
};
/// Creates the folder if need be, and checks that it can be written.
void prepare_folder(const Path& folder);

/// XXH3's 128 bits.
using Hash = std::array<std::uint64_t, 2>;
Hash hash_of(std::string_view bytes);
/// The same as 32 hexadecimal digits.
std::string digest(std::string_view bytes);
std::string file_digest(const Path& path);

}  // namespace simsurf

#pragma once

#include <memory>

#include <simsurf/core/system/files.hpp>

namespace simsurf {

inline constexpr double kLargestUnpacked = 1e9;

/// Reads text in pieces, from gzip too, whatever its byte-order mark and line ends: UTF-16 and UTF-32 come
/// out as UTF-8, and every line ends in '\n'. Bytes of Windows-1252 pass through; see to_utf8.
class TextInput {
 public:
  explicit TextInput(Path path);

  /// The lines of a file, where they had to be counted anyway; otherwise 0.
  std::int64_t counted_lines() const { return counted_lines_; }

  /// Appends the next piece; false at the end.
  bool read(std::string& text);

 private:
  struct Unpacker;
  bool read_raw();
  void detect_encoding();
  void append_lines(std::string_view piece, std::string& text);

  Path path_;
  Descriptor file_;
  std::string raw_;
  std::shared_ptr<void> converter_;
  std::shared_ptr<Unpacker> unpacker_;
  std::int64_t counted_lines_ = 0;
  bool after_return_ = false;
};

/// The text itself if it is valid UTF-8, otherwise read as Windows-1252.
std::string to_utf8(std::string_view text);

/// A whole file as UTF-8. One of more than `most` bytes is refused.
std::string read_text(const Path& path, std::size_t most);

}  // namespace simsurf

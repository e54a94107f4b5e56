#include <algorithm>
#include <cerrno>

#include <iconv.h>
#include <zlib.h>

#include <simsurf/core/error.hpp>
#include <simsurf/core/system/text_input.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {
namespace {

using namespace std::string_view_literals;
constexpr std::size_t kPiece = 1 << 18;

std::shared_ptr<void> converter_from(const char* encoding) {
  iconv_t handle = ::iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(handle) == -1)
    throw WorkError("this system cannot decode {}", encoding);
  return {handle, ::iconv_close};
}

/// Converts what it can, leaving the rest in `input`. False if it stopped at an invalid sequence.
bool convert(void* converter, std::string& input, std::string& output) {
  std::string converted(3 * input.size() + 4, '\0');
  char* from = input.data();
  char* to = converted.data();
  std::size_t from_left = input.size(), to_left = converted.size();
  const bool valid =
      ::iconv(converter, &from, &from_left, &to, &to_left) != std::size_t(-1) || errno == EINVAL;
  output.append(converted.data(), to);
  input.erase(0, input.size() - from_left);
  return valid;
}

}  // namespace

struct TextInput::Unpacker {
  explicit Unpacker(std::string start) : packed(std::move(start)) {
    if (::inflateInit2(&stream, MAX_WBITS + 16) != Z_OK) throw std::bad_alloc();
  }
  Unpacker(const Unpacker&) = delete;
  Unpacker& operator=(const Unpacker&) = delete;
  ~Unpacker() { ::inflateEnd(&stream); }

  /// Appends a piece; false at the end.
  bool read(const Descriptor& file, const Path& path, std::string& text) {
    const std::size_t start = text.size();
    text.resize(start + kPiece);
    stream.next_out = reinterpret_cast<Bytef*>(text.data() + start);
    for (stream.avail_out = kPiece; stream.avail_out > 0;) {
      if (packed.empty() && !read_some(file, path, packed, kPiece) && whole) break;
      stream.next_in = reinterpret_cast<Bytef*>(packed.data());
      stream.avail_in = packed.size();
      const int code = ::inflate(&stream, Z_NO_FLUSH);
      if (code != Z_OK && code != Z_STREAM_END)
        throw InputError("{} is a damaged or cut-off gzip file; copy it again", path.string());
      packed.erase(0, packed.size() - stream.avail_in);
      // Files joined end to end are one file.
      whole = code == Z_STREAM_END;
      if (whole) ::inflateReset(&stream);
    }
    text.erase(text.size() - stream.avail_out);
    if ((total += double(text.size() - start)) > kLargestUnpacked)
      throw InputError("{} unpacks to over {}, the limit; unpack it, or keep fewer rows", path.string(),
                       bytes_text(kLargestUnpacked));
    return text.size() > start;
  }

  z_stream stream{};
  std::string packed;
  double total = 0;
  bool whole = false;
};

TextInput::TextInput(Path path) : path_(std::move(path)), file_(open_input(path_)) {
  read_raw();
  if (raw_.starts_with("\x1F\x8B")) {
    // A first pass keeps nothing, so a file past the limits is refused before it fills the memory.
    if (std::error_code ignored; path_ != "-" && std::filesystem::is_regular_file(path_, ignored)) {
      const Descriptor again = open_input(path_);
      Unpacker counter("");
      for (std::string piece; counter.read(again, path_, piece); piece.clear())
        counted_lines_ += std::count(piece.begin(), piece.end(), '\n');
    }
    unpacker_ = std::make_shared<Unpacker>(std::exchange(raw_, {}));
    read_raw();
  }
  detect_encoding();
}

bool TextInput::read_raw() {
  return unpacker_ ? unpacker_->read(file_, path_, raw_) : read_some(file_, path_, raw_, kPiece);
}

void TextInput::detect_encoding() {
  if (raw_.starts_with("PK\x03\x04") || raw_.starts_with("\xD0\xCF\x11\xE0") || raw_.starts_with("\x1F\x8B"))
    throw InputError(
        "{} is an archive, or a workbook that cannot be read here; unpack it, or save it as CSV or as "
        "an .xlsx file without a password",
        path_.string());
  constexpr std::pair<std::string_view, const char*> kMarks[] = {{"\xFF\xFE\0\0"sv, "UTF-32LE"},
                                                                 {"\0\0\xFE\xFF"sv, "UTF-32BE"},
                                                                 {"\xFF\xFE", "UTF-16LE"},
                                                                 {"\xFE\xFF", "UTF-16BE"}};
  for (const auto& [mark, encoding] : kMarks)
    if (raw_.starts_with(mark)) {
      raw_.erase(0, mark.size());
      converter_ = converter_from(encoding);
      return;
    }
  while (raw_.starts_with("\xEF\xBB\xBF")) raw_.erase(0, 3);
  // UTF-16 without a mark: mostly ASCII, so every other byte is zero.
  std::size_t zeros[2] = {0, 0};
  const std::size_t seen = std::min<std::size_t>(raw_.size(), 512);
  for (std::size_t i = 0; i < seen; ++i) zeros[i % 2] += raw_[i] == '\0' ? 1 : 0;
  if (zeros[0] + zeros[1] > seen / 4)
    converter_ = converter_from(zeros[1] > zeros[0] ? "UTF-16LE" : "UTF-16BE");
}

void TextInput::append_lines(std::string_view piece, std::string& text) {
  if (piece.find('\0') != std::string_view::npos)
    throw InputError("{} holds binary data; save it as plain text", path_.string());
  while (!piece.empty()) {
    if (after_return_ && piece.front() == '\n') piece.remove_prefix(1);
    const std::size_t end = piece.find('\r');
    text.append(piece.substr(0, end));
    after_return_ = end != std::string_view::npos;
    if (!after_return_) break;
    text += '\n';
    piece.remove_prefix(end + 1);
  }
}

bool TextInput::read(std::string& text) {
  const bool more = read_raw();
  if (raw_.empty()) return false;
  if (converter_) {
    std::string piece;
    if (!convert(converter_.get(), raw_, piece) || (!more && !raw_.empty()))
      throw InputError("{} is damaged or cut-off UTF-16; save it again as UTF-8", path_.string());
    append_lines(piece, text);
  } else {
    append_lines(raw_, text);
    raw_.clear();
  }
  return true;
}

std::string to_utf8(std::string_view text) {
  bool ascii = true;
  for (const char c : text) ascii = ascii && static_cast<unsigned char>(c) < 0x80;
  if (ascii) return std::string(text);
  std::string input(text), output;
  if (convert(converter_from("UTF-8").get(), input, output) && input.empty()) return output;
  input = text;
  output.clear();
  const auto converter = converter_from("WINDOWS-1252");
  while (!convert(converter.get(), input, output)) {
    output += "\uFFFD";
    input.erase(0, 1);
  }
  return output;
}

std::string read_text(const Path& path, std::size_t most) {
  TextInput input(path);
  std::string text;
  while (input.read(text))
    if (text.size() > most)
      throw InputError("{} is over the limit of {}; is it the right file?", path.string(),
                       bytes_text(double(most)));
  return to_utf8(text);
}

}  // namespace simsurf

#include <zip.h>

#include <simsurf/core/data/layouts/zipped_xml.hpp>
#include <simsurf/core/error.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf::layouts {
namespace {

constexpr std::size_t kPiece = 1 << 18, kLargestItem = 16'000'000;

}  // namespace

std::string_view local_name(const char* name) {
  const std::string_view whole(name);
  return whole.substr(whole.find(':') + 1);
}

std::string_view attribute(const pugi::xml_node& node, std::string_view name) {
  for (pugi::xml_attribute found = node.first_attribute(); !found.empty(); found = found.next_attribute())
    if (local_name(found.name()) == name) return found.value();
  return "";
}

ZippedXml::ZippedXml(const Path& path)
    : name_(path.string()), archive_(::zip_open(path.c_str(), ZIP_RDONLY, nullptr), ::zip_discard) {
  if (!archive_) damaged("it is cut short");
}

bool ZippedXml::has(const std::string& part) const {
  return ::zip_name_locate(archive_.get(), part.c_str(), ZIP_FL_NOCASE) >= 0;
}

void ZippedXml::damaged(std::string_view cause) const {
  throw InputError("{} is not a whole .xlsx workbook ({}); save it again, as .xlsx or CSV", name_, cause);
}

ZippedXml::Items::Items(const ZippedXml& archive, const std::string& part, const std::string& container,
                        std::string item, double most)
    : archive_(archive),
      file_(::zip_fopen(archive.archive_.get(), part.c_str(), ZIP_FL_NOCASE), ::zip_fclose) {
  zip_stat_t facts;
  if (!file_ || ::zip_stat(archive.archive_.get(), part.c_str(), ZIP_FL_NOCASE, &facts) != 0)
    archive.damaged("it lacks " + excerpt(part));
  left_ = double(facts.size);
  if (left_ > most)
    throw InputError("{}: {} unpacks to {}, over the limit of {}; save the sheet as CSV", archive.name(),
                     excerpt(part), bytes_text(left_), bytes_text(most));
  for (std::size_t at = 0; read() || at < text_.size();) {
    at = text_.find(container, at);
    const std::size_t open = text_.rfind('<', at), close = text_.find('>', at);
    if (at == std::string::npos || close == std::string::npos) {
      if (left_ <= 0) break;
      at = 0;
      continue;
    }
    const std::string tag =
        open == std::string::npos
            ? ""
            : text_.substr(open + 1, text_.find_first_of(" \t\r\n/>", open + 1) - open - 1);
    at += container.size();
    if (local_name(tag.c_str()) != container) continue;
    if (text_[close - 1] == '/') break;
    closing_ = "</" + tag.substr(0, tag.size() - container.size()) + std::move(item) + ">";
    end_ = "</" + tag + ">";
    text_.erase(0, close + 1);
    return;
  }
}

bool ZippedXml::Items::read() {
  const std::size_t start = text_.size();
  if (start > kLargestItem) archive_.damaged("one row or item is over 16 MB");
  text_.resize(start + kPiece);
  const zip_int64_t count = ::zip_fread(file_.get(), text_.data() + start, kPiece);
  if (count < 0 || (left_ -= double(count)) < 0) archive_.damaged("its content does not unpack");
  text_.resize(start + count);
  if (count == 0) left_ = 0;
  return count > 0;
}

pugi::xml_node ZippedXml::Items::next() {
  while (!end_.empty()) {
    const bool more = read();
    std::size_t whole = text_.find(end_);
    if (whole != std::string::npos) {
      end_.clear();
      // Reading to the end makes libzip test the checksum.
      batch_ = text_.substr(0, whole);
      for (text_.clear(); read();) text_.clear();
    } else if (whole = text_.rfind(closing_); whole != std::string::npos) {
      batch_ = text_.substr(0, whole + closing_.size());
      text_.erase(0, batch_.size());
    } else {
      if (!more) archive_.damaged("its XML is cut short");
      continue;
    }
    const unsigned options = pugi::parse_default | pugi::parse_fragment | pugi::parse_ws_pcdata_single;
    if (!document_.load_buffer_inplace(batch_.data(), batch_.size(), options, pugi::encoding_utf8))
      archive_.damaged("its XML is broken");
    return document_;
  }
  return {};
}

}  // namespace simsurf::layouts

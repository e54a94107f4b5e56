#pragma once

#include <memory>

#include <pugixml.hpp>

#include <simsurf/core/system/files.hpp>

struct zip;
struct zip_file;

namespace simsurf::layouts {

/// A zip archive of XML parts, as a workbook is.
class ZippedXml {
 public:
  explicit ZippedXml(const Path& path);

  const std::string& name() const { return name_; }
  bool has(const std::string& part) const;
  [[noreturn]] void damaged(std::string_view cause) const;

  /// The children of one element of a part, a batch at a time, so that memory does not grow with the part.
  class Items {
   public:
    /// A part that unpacks to over `most` bytes is refused.
    Items(const ZippedXml& archive, const std::string& part, const std::string& container, std::string item,
          double most);
    /// The next batch, as the children of a node that lasts until the next call; a null node at the end.
    pugi::xml_node next();

   private:
    bool read();

    const ZippedXml& archive_;
    std::unique_ptr<zip_file, int (*)(zip_file*)> file_;
    double left_;
    std::string text_, batch_, closing_, end_;
    pugi::xml_document document_;
  };

 private:
  std::string name_;
  std::unique_ptr<zip, void (*)(zip*)> archive_;
};

/// A name without its namespace's prefix.
std::string_view local_name(const char* name);
/// The attribute of this local name; empty if there is none.
std::string_view attribute(const pugi::xml_node& node, std::string_view name);

}  // namespace simsurf::layouts

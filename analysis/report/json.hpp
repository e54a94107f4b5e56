#pragma once

#include <simsurf/analysis/report/sheet.hpp>

namespace simsurf {

/// A piece of JSON. It has no < or &, so it may stand in an HTML script.
class Json {
 public:
  Json() = default;
  Json(double number);  // null unless finite
  Json(const std::string& text);
  Json(const char* text) : Json(std::string(text)) {}
  /// A list with an object for each row. Cells that read as numbers are numbers.
  Json(const Sheet& sheet);
  template <class T>
  Json(const std::vector<T>& items) {
    Strings parts;
    parts.reserve(items.size());
    for (const T& item : items) parts.push_back(Json(item).text_);
    text_ = "[" + join(parts, ",") + "]";
  }

  /// One of those objects.
  static Json row(const Sheet& sheet, std::size_t place);

  using Members = std::vector<std::pair<std::string, Json>>;
  static Json boolean(bool value);
  static Json object(const Members& members);

  const std::string& text() const { return text_; }

 private:
  std::string text_ = "null";
};

}  // namespace simsurf

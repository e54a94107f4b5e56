#include <nlohmann/json.hpp>

#include <simsurf/analysis/report/json.hpp>

namespace simsurf {

Json::Json(double number) : text_(std::isfinite(number) ? exact_text(number) : "null") {}

Json::Json(const std::string& text) : text_() {
  for (const char c : nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace))
    text_ += c == '<' || c == '>' || c == '&' ? fmt::format("\\u{:04x}", int(c)) : std::string(1, c);
}

Json::Json(const Sheet& sheet) {
  std::vector<Json> rows;
  for (const Strings& row : sheet.rows) {
    Members members;
    for (std::size_t j = 0; j < row.size(); ++j) {
      const double number = parse_number(row[j]).value_or(kMissing);
      members.emplace_back(sheet.columns[j],
                           std::isfinite(number) || row[j].empty() ? Json(number) : Json(row[j]));
    }
    rows.push_back(object(members));
  }
  *this = Json(rows);
}

Json Json::row(const Sheet& sheet, std::size_t place) {
  Json one(Sheet{"", sheet.columns, {sheet.rows.at(place)}, {}});
  one.text_ = one.text_.substr(1, one.text_.size() - 2);
  return one;
}

Json Json::boolean(bool value) {
  Json result;
  result.text_ = value ? "true" : "false";
  return result;
}

Json Json::object(const Members& members) {
  Strings parts;
  for (const auto& [name, value] : members) parts.push_back(Json(name).text_ + ":" + value.text_);
  Json result;
  result.text_ = "{" + join(parts, ",") + "}";
  return result;
}

}  // namespace simsurf

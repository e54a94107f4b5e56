#include <algorithm>
#include <cmath>
#include <set>

#include <yaml-cpp/yaml.h>

#include <simsurf/core/settings/value.hpp>
#include <simsurf/core/system/text_input.hpp>

namespace simsurf {
namespace {

constexpr std::size_t kLargestFile = 4'000'000;
constexpr int kDeepest = 32;
constexpr Index kMostValues = 1'000'000;

class Converter {
 public:
  Converter(std::string source, bool has_lines) : source_(std::move(source)), has_lines_(has_lines) {}

  Value parse(const std::string& text) {
    try {
      std::vector<YAML::Node> documents = YAML::LoadAll(text);
      std::erase_if(documents, [](const YAML::Node& node) { return node.IsNull(); });
      if (documents.size() > 1) at(documents[1].Mark()).fail("a second YAML document; keep one in each file");
      if (!documents.empty()) return convert(documents[0], "", 0);
      Value empty;
      empty.where = at({});
      return empty;
    } catch (const YAML::Exception& error) {
      at(error.mark)
          .fail("not valid YAML ({}); check the brackets and quotes, and indent with spaces", error.msg);
    }
  }

 private:
  Location at(const YAML::Mark& mark) const { return {source_, has_lines_ ? std::max(mark.line, 0) + 1 : 0}; }

  Value convert(const YAML::Node& node, const std::string& key, int depth) {
    Value value;
    value.key = key;
    value.where = at(node.Mark());
    // Aliases can make a small file stand for an endless tree.
    if (depth > kDeepest || ++count_ > kMostValues)
      value.where.fail("more than {} levels or {} values; simplify it", kDeepest, kMostValues);
    if (node.IsScalar()) {
      value.kind = Value::Kind::scalar;
      value.text = node.Tag() == "?" ? trim(node.Scalar()) : node.Scalar();
    } else if (node.IsSequence()) {
      value.kind = Value::Kind::list;
      for (const auto& item : node) value.items.push_back(convert(item, key, depth + 1));
    } else if (node.IsMap()) {
      value.kind = Value::Kind::map;
      std::set<std::string> seen;
      for (const auto& entry : node) {
        const Location where = at(entry.first.Mark());
        if (!entry.first.IsScalar()) where.fail("a key must be a plain name");
        const std::string name(trim(entry.first.Scalar()));
        if (!seen.insert(name).second)
          where.fail("repeated key '{}' (first on line {}); keep one", name, value.find(name)->where.line);
        value.items.push_back(convert(entry.second, name, depth + 1));
        value.items.back().where = where;
      }
    }
    return value;
  }

  std::string source_;
  bool has_lines_;
  Index count_ = 0;
};

std::string scalar_yaml(const std::string& text) {
  YAML::Emitter out;
  out << YAML::Flow << YAML::BeginSeq << text << YAML::EndSeq;
  return {out.c_str() + 1, out.size() - 2};
}

}  // namespace

std::string Location::prefix() const {
  if (source.empty()) return "";
  return line > 0 ? fmt::format("{}:{}: ", source, line) : source + ": ";
}

Path Location::folder() const {
  if (!base.empty()) return base;
  const Path parent = line > 0 ? Path(source).parent_path() : Path();
  return parent.empty() ? std::filesystem::current_path() : std::filesystem::absolute(parent);
}

Value Value::scalar(std::string text, Location where) {
  return {Kind::scalar, std::move(text), {}, "", std::move(where)};
}
Value Value::parse(const std::string& yaml, const std::string& source) {
  return Converter(source, false).parse(yaml);
}
Value Value::load(const Path& file) {
  return Converter(file.string(), true).parse(read_text(file, kLargestFile));
}

const Value* Value::find(std::string_view name) const {
  if (is_map())
    for (const Value& item : items)
      if (item.key == name) return &item;
  return nullptr;
}

void Value::set(const std::string& name, Value value) {
  kind = Kind::map;
  value.key = name;
  if (const Value* old = find(name))
    items[old - items.data()] = std::move(value);
  else
    items.push_back(std::move(value));
}

void Value::erase(std::string_view name) {
  std::erase_if(items, [&](const Value& item) { return item.key == name; });
}

double Value::number() const {
  const std::optional<double> parsed = is_scalar() ? parse_number(trim(text)) : std::nullopt;
  if (!parsed || !std::isfinite(*parsed))
    where.fail("'{}' must be a number such as 20, 0.5 or 1e5, not '{}'", key, excerpt(yaml()));
  // "[0,05]" and "[1,000]" are each two numbers to YAML; the leading zero gives them away.
  if (text.size() > 1 && text[0] == '0' && text[1] >= '0' && text[1] <= '9')
    where.fail("'{}' has the number '{}'; write a decimal point, no leading zero and no thousands separator",
               key, text);
  return *parsed;
}

std::string Value::yaml() const {
  if (is_empty()) return "null";
  if (is_scalar()) return scalar_yaml(text);
  Strings parts;
  for (const Value& item : items)
    parts.push_back(is_map() ? scalar_yaml(item.key) + ": " + item.yaml() : item.yaml());
  return is_map() ? "{" + join(parts) + "}" : "[" + join(parts) + "]";
}

Value parse_assignment(const std::string& assignment, const std::string& flag) {
  const std::string source = flag + " " + excerpt(assignment);
  const std::size_t equals = assignment.find('=');
  if (equals == std::string::npos || equals == 0) throw InputError("{}: write it as KEY=VALUE", source);
  Value value = Value::parse(assignment.substr(equals + 1), source);
  value.key = trim(std::string_view(assignment).substr(0, equals));
  return value;
}

}  // namespace simsurf

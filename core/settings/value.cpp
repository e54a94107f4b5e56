#include <algorithm>
#include <cmath>
#include <set>
#include <sstream>

#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/yaml.h>

#include <simsurf/core/settings/value.hpp>
#include <simsurf/core/system/text_input.hpp>

namespace simsurf {
namespace {

constexpr std::size_t kLargestFile = 4'000'000;
constexpr int kDeepest = 32;
constexpr Index kMostValues = 1'000'000;

/// Notes where each document starts, and builds nothing.
struct DocumentStarts : YAML::EventHandler {
  void OnDocumentStart(const YAML::Mark& mark) override { marks.push_back(mark); }
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark& /*mark*/, YAML::anchor_t /*anchor*/) override {}
  void OnAlias(const YAML::Mark& /*mark*/, YAML::anchor_t /*anchor*/) override {}
  void OnScalar(const YAML::Mark& /*mark*/, const std::string& /*tag*/, YAML::anchor_t /*anchor*/,
                const std::string& /*value*/) override {}
  void OnSequenceStart(const YAML::Mark& /*mark*/, const std::string& /*tag*/, YAML::anchor_t /*anchor*/,
                       YAML::EmitterStyle::value /*style*/) override {}
  void OnSequenceEnd() override {}
  void OnMapStart(const YAML::Mark& /*mark*/, const std::string& /*tag*/, YAML::anchor_t /*anchor*/,
                  YAML::EmitterStyle::value /*style*/) override {}
  void OnMapEnd() override {}

  std::vector<YAML::Mark> marks;
};

class Converter {
 public:
  Converter(std::string source, bool has_lines) : source_(std::move(source)), has_lines_(has_lines) {}

  Value parse(const std::string& text) {
    refuse_unusual_blanks(text);
    try {
      refuse_stray_tokens(text);
      std::vector<YAML::Node> documents = YAML::LoadAll(text);
      std::erase_if(documents, [](const YAML::Node& node) { return node.IsNull(); });
      if (documents.size() > 1) at(documents[1].Mark()).fail("a second YAML document; keep one in each file");
      if (!documents.empty()) return convert(documents[0], "", 0);
      Value empty;
      empty.where = at({});
      return empty;
    } catch (const YAML::Exception& error) {
      const Strings lines = split(text, '\n');
      for (int line = std::min(error.mark.line + 1, int(lines.size()) - 1); line >= 0; --line)
        if (lines[line].find('\t') < lines[line].find_first_not_of(" \t") && !trim(lines[line]).empty() &&
            !trim(lines[line]).starts_with('#'))
          on_line(line).fail("this line is indented with a tab, which YAML does not allow; use spaces");
      at(error.mark)
          .fail("not valid YAML ({}); check the brackets and quotes, and indent with spaces", error.msg);
    }
  }

 private:
  Location on_line(int line) const { return {source_, has_lines_ ? std::max(line, 0) + 1 : 0}; }
  Location at(const YAML::Mark& mark) const { return on_line(mark.line); }

  /// Text copied from a web page has these. YAML takes them for letters, and so sees another structure.
  void refuse_unusual_blanks(const std::string& text) const {
    const Strings lines = split(text, '\n');
    for (int number = 0; number < std::ssize(lines); ++number) {
      const std::string_view line = lines[number], content = trim(line);
      if (content.empty() || content.starts_with('#')) continue;
      const std::string_view indent = line.substr(0, content.data() - line.data());
      const std::string_view structure = content.substr(0, content.find_first_of("#\"'"));
      for (const std::string blank : {"\u00A0", "\u202F"})
        if (indent.find(blank) != std::string_view::npos ||
            structure.find(":" + blank) != std::string_view::npos || structure.starts_with("-" + blank))
          on_line(number).fail(
              "this line has a non-breaking space, as text copied from a web page does; type an ordinary "
              "space");
    }
  }

  /// yaml-cpp starts one empty document after another at a token that it cannot use, until memory ends.
  void refuse_stray_tokens(const std::string& text) const {
    std::istringstream stream(text);
    YAML::Parser parser(stream);
    for (DocumentStarts starts; parser.HandleNextDocument(starts);) {
      const std::vector<YAML::Mark>& marks = starts.marks;
      if (marks.size() < 2 || marks.back().pos != marks[marks.size() - 2].pos) continue;
      const std::size_t place = std::min<std::size_t>(marks.back().pos, text.size());
      if (text.substr(place).starts_with(','))
        at(marks.back()).fail("a stray comma, outside any brackets; remove it, or put [ ] around the list");
      at(marks.back())
          .fail("not valid YAML at '{}'; check the brackets and quotes", excerpt(text.substr(place), 20));
    }
  }

  /// `<<: *other` brings in the keys that the map does not have itself.
  static void merge(Value& map) {
    const Value* found = map.find("<<");
    if (found == nullptr) return;
    const Value merged = *found;
    map.erase("<<");
    for (const Value& other : merged.is_list() ? merged.items : std::vector{merged}) {
      if (!other.is_map()) merged.where.fail("'<<' takes a map or a list of maps, as in <<: *defaults");
      for (const Value& item : other.items)
        if (map.find(item.key) == nullptr) map.items.push_back(item);
    }
  }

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
        if (entry.first.IsNull() && entry.second.IsNull()) where.fail("a stray comma; remove it");
        if (!entry.first.IsScalar()) where.fail("a key must be a plain name");
        const std::string name(trim(entry.first.Scalar()));
        if (!seen.insert(name).second)
          where.fail("repeated key '{}' (first on line {}); keep one", name, value.find(name)->where.line);
        value.items.push_back(convert(entry.second, name, depth + 1));
        value.items.back().where = where;
      }
      merge(value);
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

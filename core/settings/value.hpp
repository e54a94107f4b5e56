#pragma once

#include <simsurf/core/error.hpp>
#include <simsurf/core/system/files.hpp>
#include <simsurf/core/table.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {

/// Where a value was written: a file and line, or a flag (line 0).
struct Location {
  std::string source;
  int line = 0;
  Path base{};  // if set, relative paths start here

  template <class... Args>
  [[noreturn]] void fail(fmt::format_string<Args...> message, Args&&... args) const {
    throw InputError("{}{}", prefix(), fmt::format(message, std::forward<Args>(args)...));
  }
  std::string prefix() const;
  /// The folder that a relative path starts from: the file's, or the working folder for a flag.
  Path folder() const;
};

/// A piece of YAML that remembers where it came from.
struct Value {
  enum class Kind { empty, scalar, list, map };

  Kind kind = Kind::empty;
  std::string text;
  std::vector<Value> items;
  std::string key;  // its key in the enclosing map
  Location where;

  static Value scalar(std::string text, Location where = {});
  /// From a flag or from code: "{degree: 2}".
  static Value parse(const std::string& yaml, const std::string& source = "");
  static Value load(const Path& file);

  bool is_empty() const { return kind == Kind::empty; }
  bool is_scalar() const { return kind == Kind::scalar; }
  bool is_list() const { return kind == Kind::list; }
  bool is_map() const { return kind == Kind::map; }

  const Value* find(std::string_view name) const;
  void set(const std::string& name, Value value);
  void erase(std::string_view name);

  /// A finite number, or an error that names the key.
  double number() const;
  /// On one line.
  std::string yaml() const;
};

/// Splits the argument of `--set` or `--option`. The key is left in the value's `key`.
Value parse_assignment(const std::string& assignment, const std::string& flag);

}  // namespace simsurf

#pragma once

#include <map>
#include <string>

#include <simsurf/core/table.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {

/// Named numbers, texts and nested archives: what model files, the store and MPI messages are made of.
/// Reading a name that is absent, or of the wrong size, throws InputError.
class Archive {
 public:
  void put(const std::string& name, double value) { put(name, Point(&value, 1)); }
  void put(const std::string& name, Point values);
  void put(const std::string& name, const std::vector<Index>& values);
  void put(const std::string& name, const Table& table);
  void put(const std::string& name, std::string text) { entries_[name] = std::move(text); }
  void put(const std::string& name, const Strings& texts);
  void put(const std::string& name, const Archive& nested) { put(name, nested.bytes()); }
  void put(const std::string& name, const std::vector<Archive>& nested);

  bool has(const std::string& name) const { return entries_.contains(name); }
  double number(const std::string& name) const { return numbers(name, 1)[0]; }
  Index integer(const std::string& name) const;
  std::vector<double> numbers(const std::string& name, Index expected = -1) const;
  /// Each is checked to lie in [0, bound).
  std::vector<Index> integers(const std::string& name, Index bound = Index{1} << 53) const;
  Table table(const std::string& name) const;
  const std::string& text(const std::string& name) const;
  Strings texts(const std::string& name) const;
  Archive nested(const std::string& name) const { return from_bytes(text(name)); }
  std::vector<Archive> list(const std::string& name) const;

  /// Names and contents alternate, each after its length as 8 little-endian bytes. Numbers are IEEE doubles.
  std::string bytes() const;
  static Archive from_bytes(std::string_view bytes);

 private:
  std::map<std::string, std::string> entries_;
};

/// A stored number as a whole one in [least, bound); otherwise InputError.
Index stored_index(double value, Index least, Index bound);
/// Throws InputError if a record does not agree with the others, as it must before it is used.
void require_consistent(bool agrees, std::string_view record);

}  // namespace simsurf
